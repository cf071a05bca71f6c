#include <gmock/gmock.h>

#include "common/formats/trajectory.h"
#include "tests/e2e/simulated_room.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

constexpr int kMetricFrames = 150;

Outcome ReplayInMetres(const SimulatedRoom& room, Arguments flags) {
  flags.insert(flags.begin(), {"replay", room.path(), "--local", "--trajectory", room / "poses"});
  return Monoslam(flags);
}

// The poses in metres are the last ones. `align` must not fit a scale.
void ExpectInMetres(const SimulatedRoom& room, const Outcome& replay, const std::string& align) {
  ASSERT_EQ(replay.exit_code, 0) << replay.err;
  const Trajectory poses = ReadTrajectory(room / "poses").value();
  const size_t metric = replay.json()["metric"];
  ASSERT_EQ(poses.size(), kMetricFrames);
  ASSERT_GT(metric, 0.8 * kMetricFrames);
  ASSERT_TRUE(WriteTrajectory(room / "metric", std::span(poses).last(metric)).ok());
  const auto error = [&](const std::string& alignment) {
    return Monoslam(
               {"eval", room / "metric", room / "groundtruth.txt", "--json", "--align", alignment})
        .json();
  };
  EXPECT_NEAR(error("sim3")["scale"], 1, 0.03);
  const nlohmann::json unscaled = error(align);
  EXPECT_LT(unscaled["ate_m"].get<double>(), 0.02 * unscaled["path_m"].get<double>());
  EXPECT_GT(replay.json()["scale_relative_sigma"], 0);
  EXPECT_LT(replay.json()["scale_relative_sigma"], 0.1);
}

TEST(Metres, PointsOfTheFirstFrameGiveTheFrameOfTheTruth) {
  const SimulatedRoom room(kMetricFrames, {});
  const Outcome replay = ReplayInMetres(room, {"--beacons", room / "beacons.yaml", "--json"});
  ASSERT_NO_FATAL_FAILURE(ExpectInMetres(room, replay, "none"));
  EXPECT_EQ(replay.json()["metric"], kMetricFrames);
  EXPECT_GT(replay.json()["position_observable"], 30);
}

TEST(Metres, TagsGiveTheFrameOfTheTruthOrWithoutAPoseOnlyTheScale) {
  const SimulatedRoom room(kMetricFrames, {"--scene", "tags"});
  const std::string all = room.Read("beacons.yaml");
  const std::string posed = room.Write("posed.yaml", all.substr(all.find("tags:")));
  ExpectInMetres(room, ReplayInMetres(room, {"--beacons", posed, "--json"}), "none");

  const std::string sized =
      room.Write("sized.yaml", "tags: [{id: 0, size_m: 0.16}, {id: 1, size_m: 0.16}]");
  const Outcome replay = ReplayInMetres(room, {"--beacons", sized, "--json"});
  ASSERT_NO_FATAL_FAILURE(ExpectInMetres(room, replay, "se3"));
  EXPECT_EQ(replay.json()["position_observable"], 0);
}

TEST(Metres, ATagInTheWrongPlaceIsNamedAndLeftOut) {
  const SimulatedRoom room(kMetricFrames, {"--scene", "tags"});
  std::string beacons = room.Read("beacons.yaml");
  // The second tag that the camera sees gets the place of the one across the table.
  const size_t one = beacons.find("id: 1,");
  const size_t three = beacons.find("id: 3,");
  std::swap(beacons.at(one + 4), beacons.at(three + 4));
  const Outcome replay =
      ReplayInMetres(room, {"--beacons", room.Write("swapped.yaml", beacons), "--json"});
  ASSERT_NO_FATAL_FAILURE(ExpectInMetres(room, replay, "none"));
  EXPECT_THAT(replay.json()["rejected_tags"].get<std::vector<int>>(), testing::Contains(1));
  EXPECT_THAT(replay.err, HasSubstr("tag 1 is not where"));
}

TEST(Metres, OdometryAtAnotherRateGivesTheScaleWithOrWithoutTheMounting) {
  const SimulatedRoom room(kMetricFrames);
  const Trajectory cameras = ReadTrajectory(room / "odometry.txt").value();
  // The camera looks ahead, half a metre above a base that has ROS's axes.
  Pose base_from_camera{.translation = {0, 0, 0.5}};
  base_from_camera.rotation << 0, 0, 1, -1, 0, 0, 0, -1, 0;
  std::string of_camera;
  std::string of_base;
  for (size_t i = 0; i < cameras.size(); i += 2) {
    of_camera += FormatTumLine(cameras[i]);
    of_base += FormatTumLine(
        {cameras[i].time_ns, cameras[i].map_from_camera * base_from_camera.Inverse()});
  }
  ExpectInMetres(
      room, ReplayInMetres(room, {"--odometry", room.Write("camera.txt", of_camera), "--json"}),
      "se3");
  ExpectInMetres(room,
                 ReplayInMetres(room, {"--odometry", room.Write("base.txt", of_base), "--mount",
                                       "0,0,0.5,-0.5,0.5,-0.5,0.5", "--json"}),
                 "se3");
}

TEST(Metres, AResetOfTheOdometryIsReportedAndLeftOut) {
  const SimulatedRoom room(kMetricFrames);
  Trajectory poses = ReadTrajectory(room / "odometry.txt").value();
  const Pose restart = poses[100].map_from_camera.Inverse();
  for (StampedPose& pose : std::span(poses).subspan(100))
    pose.map_from_camera = restart * pose.map_from_camera;
  ASSERT_TRUE(WriteTrajectory(room / "reset.txt", poses).ok());
  const Outcome replay = ReplayInMetres(room, {"--odometry", room / "reset.txt", "--json"});
  ExpectInMetres(room, replay, "se3");
  EXPECT_THAT(replay.err, HasSubstr("disagrees with the camera"));
}

TEST(Metres, OdometryOnAnotherClockIsReportedAndVisionGoesOnAlone) {
  const SimulatedRoom room(20);
  const std::string odometry =
      room.Write("unix.txt", "1700000000.0 0 0 0 0 0 0 1\n1700000000.1 1 0 0 0 0 0 1\n");
  const Outcome replay = ReplayInMetres(room, {"--odometry", odometry, "--json"});
  ASSERT_EQ(replay.exit_code, 0) << replay.err;
  EXPECT_EQ(replay.json()["tracked"], 20);
  EXPECT_THAT(replay.err, HasSubstr("Is it on the recording's clock?"));
  EXPECT_THAT(replay.err, HasSubstr("no pose is in metres"));
}

TEST(Metres, BadBeaconsAndWrongCallsAreRefusedWithTheReason) {
  const SimulatedRoom room(1);
  const std::string three =
      "points:\n- {pixel: [100, 100], position_m: [0, 0, 0]}\n"
      "- {pixel: [200, 100], position_m: [1, 0, 0]}\n- {pixel: [200, 200], position_m: [1, 1, "
      "0]}\n";
  for (const auto& [fourth, words] : std::vector<std::pair<std::string, std::string>>{
           {"", "b.yaml: points: there are 3"},
           {"- {pixel: [100, 400], position_m: [0, 1, 0]}",
            "b.yaml: points[3]: the pixel (100, 400) is outside"},
           {"- {pixel: [100, 200], position_m: [2, 1, 0]}", "misses the points"}}) {
    const Outcome replay =
        ReplayInMetres(room, {"--beacons", room.Write("b.yaml", three + fourth)});
    EXPECT_EQ(replay.exit_code, 1);
    EXPECT_THAT(replay.err, HasSubstr(words));
  }
  for (const auto& [flags, words] : std::vector<std::pair<Arguments, std::string>>{
           {{"--beacons", room / "beacons.yaml", "--map", "hall"}, "not both"},
           {{"--mount", "0,0,0,0,0,0,1"}, "without --odometry"},
           {{"--odometry", room / "odometry.txt", "--mount", "0,0,1"}, "found 3 values"},
           {{"--odometry", room / "odometry.txt", "--covariances", room / "odometry.txt"},
            "overwritten"}}) {
    const Outcome replay = ReplayInMetres(room, flags);
    EXPECT_EQ(replay.exit_code, 2);
    EXPECT_THAT(replay.err, HasSubstr(words));
  }
}

}  // namespace
}  // namespace monoslam
