#include <array>
#include <cmath>

#include "tests/server/service/scripted_server.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

// A sheet one metre ahead, a tag and a mounting.
v1::Open MetricOpen() {
  v1::Open open = OpenOf("a", {LensModel::kPinhole, 64, 48, 50, 50, 32, 24, {}});
  for (const auto& [x, y] : std::array<std::pair<double, double>, 4>{
           {{-0.4, -0.3}, {0.4, -0.3}, {0.4, 0.3}, {-0.4, 0.3}}}) {
    v1::BeaconPoint& point = *open.mutable_beacons()->add_points();
    point.set_x_px(32 + 50 * x);
    point.set_y_px(24 + 50 * y);
    point.mutable_position_m()->set_x(x);
    point.mutable_position_m()->set_y(y);
  }
  v1::BeaconTag& tag = *open.mutable_beacons()->add_tags();
  tag.set_id(7);
  tag.set_size_m(0.2);
  tag.mutable_map_from_tag()->mutable_rotation()->set_y(0.6);
  tag.mutable_map_from_tag()->mutable_rotation()->set_w(0.8);
  *open.mutable_base_from_camera() = tag.map_from_tag();
  open.mutable_base_from_camera()->mutable_translation()->set_z(0.25);
  return open;
}

// Answers with what it was given.
void EchoMetres(const Cue& cue, Estimate& estimate) {
  estimate.observability = {true, false, true, static_cast<int>(cue.beacons.points.size()), 10, {}};
  if (cue.odometry_from_base && cue.base_from_camera) {
    estimate.scale = {cue.odometry_from_base->translation.x(),
                      cue.base_from_camera->translation.z()};
  }
}

v1::Frame FrameWithOdometry(int number, double x_m) {
  v1::Frame frame = GreyFrame(number);
  frame.mutable_odometry_from_base()->mutable_translation()->set_x(x_m);
  return frame;
}

TEST(Metres, ReachTheTrackerAndComeBackAndBadOdometryCostsNoFrame) {
  const ScriptedServer server(EchoMetres);
  RawRobot robot(server.Dial(), MetricOpen());
  const v1::Estimate first = robot.Ask(FrameWithOdometry(0, 3)).estimate();
  EXPECT_EQ(first.scale().metres_per_unit(), 3);
  EXPECT_EQ(first.scale().relative_variance(), 0.25);
  EXPECT_EQ(first.observability().ShortDebugString(),
            "position: true revisit_advised: true matched_beacons: 4 rejected_odometry_steps: 10");

  v1::Frame no_rotation = FrameWithOdometry(3, 1);
  no_rotation.mutable_odometry_from_base()->mutable_rotation();
  for (int rejected = 10; const v1::Frame& frame : {GreyFrame(1), FrameWithOdometry(2, NAN),
                                                    no_rotation, FrameWithOdometry(4, 1e300)}) {
    const v1::Estimate estimate = robot.Ask(frame).estimate();
    EXPECT_EQ(estimate.state(), v1::TRACKING_STATE_TRACKING);
    EXPECT_FALSE(estimate.has_scale());
    EXPECT_EQ(estimate.observability().rejected_odometry_steps(), rejected++);
  }
}

TEST(Metres, ABadOpeningIsRefusedWithTheEntryAndLeavesNoSession) {
  ServerConfig config;
  config.listen = "127.0.0.1:0";
  config.store = ":memory:";
  const auto server = Server::Start(config, TrackerFactory({})).value();
  const auto point = [](v1::Open& open, int i) {
    return open.mutable_beacons()->mutable_points(i);
  };
  const std::vector<std::pair<std::string, std::function<void(v1::Open&)>>> cases = {
      {"beacons: points[1]: the pixel", [&](v1::Open& open) { point(open, 1)->set_x_px(NAN); }},
      {"misses the points",
       [&](v1::Open& open) {
         point(open, 0)->mutable_position_m()->Swap(point(open, 1)->mutable_position_m());
       }},
      {"too many",
       [](v1::Open& open) {
         for (int i = 0; i < 587; ++i) open.mutable_beacons()->add_tags();
       }},
      {"tags[0]: id",
       [](v1::Open& open) { open.mutable_beacons()->mutable_tags(0)->set_id(4'000'000'000); }},
      {"tags[0].map_from_tag",
       [](v1::Open& open) {
         open.mutable_beacons()->mutable_tags(0)->mutable_map_from_tag()->mutable_rotation()->set_w(
             3);
       }},
      {"base_from_camera",
       [](v1::Open& open) {
         open.mutable_base_from_camera()->mutable_translation()->set_x(INFINITY);
       }},
      {"not both", [](v1::Open& open) { open.set_saved_map("hall"); }},
  };
  const auto channel = OpenChannel(server->address());
  for (const auto& [words, spoil] : cases) {
    v1::Open open = MetricOpen();
    spoil(open);
    RawRobot robot(channel, open);
    robot.CloseWrites();
    EXPECT_THAT(robot.Outcome(), FailsWith(absl::StatusCode::kInvalidArgument, words));
  }
  EXPECT_EQ(RawAdmin(channel).List()->sessions_size(), 0);
  EXPECT_EQ(RawRobot(channel, MetricOpen()).opened().session_id(), "a");
}

TEST(Metres, ASessionGoesOnOnlyWithItsBeaconsAndMountingOnAnyServer) {
  const ScratchFolder folder;
  ServerConfig config;
  config.store = folder / "db";
  {
    const ScriptedServer first(EchoMetres, config);
    RawRobot(first.Dial(), MetricOpen()).Ask(GreyFrame(0));
  }
  const ScriptedServer second(EchoMetres, config);
  const std::vector<std::pair<std::string, std::function<void(v1::Open&)>>> changes = {
      {"other beacons",
       [](v1::Open& open) { open.mutable_beacons()->mutable_tags(0)->set_size_m(0.3); }},
      {"other beacons",
       [](v1::Open& open) { open.mutable_beacons()->mutable_points(0)->set_x_px(13); }},
      {"another mounting", [](v1::Open& open) { open.clear_base_from_camera(); }},
  };
  for (const auto& [words, change] : changes) {
    v1::Open open = MetricOpen();
    change(open);
    RawRobot robot(second.Dial(), open);
    robot.CloseWrites();
    EXPECT_THAT(robot.Outcome(), FailsWith(absl::StatusCode::kFailedPrecondition, words));
  }
  v1::Open later = MetricOpen();
  later.mutable_beacons()->clear_points();
  RawRobot back(second.Dial(), later);
  EXPECT_TRUE(back.opened().resumed());
  const v1::Estimate estimate = back.Ask(FrameWithOdometry(5, 1)).estimate();
  EXPECT_EQ(estimate.observability().matched_beacons(), 0);
  EXPECT_EQ(estimate.scale().relative_variance(), 0.25);
  EXPECT_TRUE(RawRobot(second.Dial(), MetricOpen()).opened().resumed());
}

}  // namespace
}  // namespace monoslam
