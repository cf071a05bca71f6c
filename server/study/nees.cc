#include "server/study/nees.h"

#include "common/evaluation/trajectory_error.h"
#include "common/geometry/rotation.h"
#include "server/study/sampling.h"

namespace monoslam::study {
namespace {

NeesSample Compare(int frame, const Pose& estimate, const Matrix6d& covariance, const Pose& truth,
                   double units_per_m) {
  Eigen::MatrixXd error(6, 1);
  error << units_per_m * truth.translation - estimate.translation,
      LogRotation(truth.rotation * estimate.rotation.transpose());
  const Eigen::MatrixXd turning = covariance.bottomRightCorner<3, 3>();
  return {
      frame,
      {MeanNees(error, covariance), MeanNees(error.topRows(3), covariance.topLeftCorner<3, 3>()),
       MeanNees(error.bottomRows(3), turning)},
      error.bottomRows(3).squaredNorm(),
      turning.trace()};
}

}  // namespace

NeesSamples SampleNees(const std::vector<TrackedFrame>& frames,
                       const std::vector<int64_t>& times_ns, const Trajectory& truth,
                       Reference reference) {
  std::vector<std::pair<const TrackedFrame*, Pose>> pairs;
  for (const TrackedFrame& frame : frames) {
    if (const auto pose = PoseAt(truth, times_ns[frame.index])) pairs.emplace_back(&frame, *pose);
  }
  if (pairs.empty()) return {};
  const bool is_framed = reference == Reference::kBeacons;
  const Pose origin = is_framed ? Pose() : pairs[0].first->map_from_camera;
  const Pose map_from_world =
      is_framed ? Pose() : Pose{origin.rotation} * pairs[0].second.Inverse();
  double agreement = 0;
  double spread = 0;
  for (auto& [frame, pose] : pairs) {
    pose = map_from_world * pose;
    agreement += pose.translation.dot(frame->map_from_camera.translation - origin.translation);
    spread += pose.translation.squaredNorm();
  }
  const double fitted = spread > 0 ? agreement / spread : 0;
  const double units_per_m = reference == Reference::kNone ? fitted : 1;

  NeesSamples samples;
  for (size_t i = 1; i < pairs.size(); ++i) {
    const auto& [frame, pose] = pairs[i];
    Pose estimate = frame->map_from_camera;
    estimate.translation -= origin.translation;
    samples.poses.push_back(
        Compare(frame->index, estimate, frame->pose_covariance, pose, units_per_m));
    if (!frame->has_motion || pairs[i - 1].first->index + 1 != frame->index) continue;
    samples.motions.push_back(Compare(frame->index, frame->previous_from_camera,
                                      frame->motion_covariance,
                                      pairs[i - 1].second.Inverse() * pose, units_per_m));
  }
  return samples;
}

double TruthRoughnessRad(const std::vector<int64_t>& times_ns, const Trajectory& truth) {
  std::vector<Eigen::Vector3d> turns;  // Since the last gap in the truth.
  std::vector<double> squares;
  for (size_t i = 1; i < times_ns.size(); ++i) {
    const std::optional<Pose> from = PoseAt(truth, times_ns[i - 1]);
    const std::optional<Pose> to = PoseAt(truth, times_ns[i]);
    if (!from || !to) {
      turns.clear();
      continue;
    }
    turns.push_back(LogRotation(from->rotation.transpose() * to->rotation));
    if (turns.size() < 3) continue;
    const auto last = turns.rbegin();
    squares.push_back((last[0] - 2 * last[1] + last[2]).squaredNorm());
  }
  // White noise of variance 1 gives third differences of 20, and first differences of 2.
  return std::sqrt(Mean(squares) / 10);
}

}  // namespace monoslam::study
