#include "common/evaluation/trajectory_error.h"

#include <gmock/gmock.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/geometry/rotation.h"
#include "tests/support/failure_message.h"

namespace monoslam {
namespace {

using Eigen::Vector3d;

constexpr int64_t kEpochNs = 1'305'031'102'000'000'000;
constexpr int64_t kMillisecondNs = 1'000'000;

// 10 Hz for 10 s.
Trajectory Helix() {
  Trajectory poses;
  for (int i = 0; i <= 100; ++i) {
    const double angle = 0.1 * i;
    poses.push_back(
        {kEpochNs + 100 * kMillisecondNs * i,
         {ExpRotation({0, 0, angle}), {std::cos(angle), std::sin(angle), 0.2 * angle}}});
  }
  return poses;
}

// At 1 m/s along x, rolling at 1 rad/s.
Trajectory StraightRun(const std::vector<int>& times_ms) {
  Trajectory poses;
  for (const int ms : times_ms) {
    const Vector3d along(ms / 1000.0, 0, 0);
    poses.push_back({kEpochNs + ms * kMillisecondNs, {ExpRotation(along), along}});
  }
  return poses;
}

Trajectory InAnotherFrame(Trajectory poses, double scale) {
  for (StampedPose& pose : poses) {
    pose.map_from_camera = Pose{ExpRotation({1, -0.5, 2}), {4, 5, 6}} * pose.map_from_camera;
    pose.map_from_camera.translation *= scale;
  }
  return poses;
}

TEST(TrajectoryError, AnotherFrameAndScaleAreNoErrorInAnyOrder) {
  Trajectory estimate = InAnotherFrame(Helix(), 0.25);
  std::ranges::reverse(estimate);
  const TrajectoryError error = CompareTrajectories(estimate, Helix()).value();
  EXPECT_NEAR(error.scale, 4, 1e-9);
  EXPECT_NEAR(error.ate_m, 0, 1e-9);
  EXPECT_NEAR(error.rotation_deg, 0, 1e-9);
  EXPECT_NEAR(error.rpe_m.value(), 0, 1e-9);
  EXPECT_NEAR(error.path_m, 10 * std::hypot(1, 0.2), 0.01);
}

TEST(TrajectoryError, AgreesWithEigensUmeyamaEvenOnAMirroredPath) {
  const Trajectory truth = Helix();
  Trajectory estimate = InAnotherFrame(truth, -0.5);
  Eigen::Matrix3Xd from(3, 101);
  Eigen::Matrix3Xd to(3, 101);
  for (int i = 0; i <= 100; ++i) {
    from.col(i) = estimate[i].map_from_camera.translation;
    to.col(i) = truth[i].map_from_camera.translation;
  }
  for (const Alignment alignment : {Alignment::kSim3, Alignment::kSe3}) {
    const Eigen::Affine3d fit(Eigen::umeyama(from, to, alignment == Alignment::kSim3));
    const double expected = (fit * from - to).norm() / std::sqrt(101);
    EXPECT_GT(expected, 0.1);
    EXPECT_NEAR(CompareTrajectories(estimate, truth, {alignment}).value().ate_m, expected, 1e-9);
  }
}

TEST(TrajectoryError, WithoutAlignmentAnOffsetCountsInFull) {
  Trajectory estimate = Helix();
  for (StampedPose& pose : estimate) {
    pose.map_from_camera =
        pose.map_from_camera * Pose{ExpRotation({std::numbers::pi / 180, 0, 0}), {0.3, 0, 0.4}};
  }
  estimate[7].map_from_camera.translation =
      Helix()[7].map_from_camera.translation + Vector3d(2, 0, 0);
  const TrajectoryError error = CompareTrajectories(estimate, Helix(), {Alignment::kNone}).value();
  EXPECT_NEAR(error.ate_m, std::sqrt((100 * 0.25 + 4) / 101), 1e-9);
  EXPECT_NEAR(error.ate_median_m, 0.5, 1e-9);
  EXPECT_NEAR(error.ate_max_m, 2, 1e-9);
  EXPECT_NEAR(error.rotation_deg, 1, 1e-9);
}

TEST(TrajectoryError, RelativeErrorIsTheDriftOverDelta) {
  const Trajectory truth = StraightRun({0, 1000, 2000, 3000, 4000});
  Trajectory estimate = truth;
  for (StampedPose& pose : estimate) {
    const Vector3d too_far = 1.05 * pose.map_from_camera.translation;
    pose.map_from_camera = {ExpRotation(too_far), too_far};
  }
  const TrajectoryError error = CompareTrajectories(estimate, truth, {Alignment::kSe3, 2}).value();
  EXPECT_NEAR(error.rpe_m.value(), 0.1, 1e-9);
  EXPECT_NEAR(error.rpe_deg.value(), 0.1 * 180 / std::numbers::pi, 1e-9);
  EXPECT_FALSE(CompareTrajectories(estimate, truth, {Alignment::kSe3, 0.5}).value().rpe_m);
}

TEST(TrajectoryError, TruthIsInterpolatedButNotAcrossGapsOrPastItsEnds) {
  const Trajectory truth = StraightRun({0, 200, 400, 1000, 1200});
  const Trajectory estimate = StraightRun({-50, 30, 250, 400, 700, 1000, 1111, 1250});
  const TrajectoryError error = CompareTrajectories(estimate, truth, {Alignment::kNone}).value();
  EXPECT_EQ(error.poses.size(), 5);
  EXPECT_NEAR(error.ate_m, 0, 1e-9);
  EXPECT_NEAR(error.rotation_deg, 0, 1e-9);
}

TEST(TrajectoryError, AnEstimateThatNeverMovesScoresTheSpreadOfTheTruth) {
  const Trajectory truth = StraightRun({0, 1000, 2000});
  Trajectory estimate = truth;
  for (StampedPose& pose : estimate) pose.map_from_camera = {};
  EXPECT_NEAR(CompareTrajectories(estimate, truth).value().ate_m, std::sqrt(2.0 / 3), 1e-9);
}

TEST(TrajectoryError, AnotherClockIsRefusedWithBothSpans) {
  EXPECT_THAT(FailureMessage(CompareTrajectories({{0, {}}, {1'000'000'000, {}}}, Helix())),
              testing::AllOf(testing::HasSubstr("from 0.000000 to 1.000000 s"),
                             testing::HasSubstr("from 1305031102.000000 to 1305031112.000000 s")));
}

}  // namespace
}  // namespace monoslam
