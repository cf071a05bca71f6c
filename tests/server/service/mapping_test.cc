#include <atomic>

#include "absl/synchronization/notification.h"
#include "monoslam/v1/maps.grpc.pb.h"
#include "server/store/database.h"
#include "server/store/map_codec.h"
#include "tests/server/service/scripted_server.h"
#include "tests/server/store/made_up_map.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

// Adds a keyframe for each frame, and stands at (keyframes, jobs applied, 0). The first frame
// starts a job that waits for `release`, and is due after the third. A black frame starts a new
// map.
class MadeUpMapper final : public Estimator {
 public:
  explicit MadeUpMapper(absl::Notification* release) : release_(release) {}

  void Prepare(SlamSetup setup) override { map_ = setup.resumed_map.value_or(KeyframeMap()); }
  Estimate Track(int64_t time_ns, const GreyView& image, const std::optional<Pose>&) override {
    if (image.row(0)[0] == 0) {
      map_ = {};
      ++map_id_;
    }
    AddMadeUpKeyframe(map_, time_ns);
    Estimate estimate;
    estimate.state = TrackingState::kTracking;
    estimate.map_id = map_id_;
    estimate.map_from_camera.translation << static_cast<double>(map_.keyframes.size()), applied_, 0;
    estimate.map_changes.keyframes.push_back({map_.keyframes.size(), time_ns, {}});
    estimate.searches.push_back(
        {7, MatchOutcome::kRejected, {1, 2}, Eigen::Matrix2d::Ones(), {3, 4}});
    return estimate;
  }
  void Reset() override { map_ = {}; }
  std::function<void()> TakeJob() override {
    if (release_ == nullptr || map_.keyframes.size() != 1) return nullptr;
    return [release = release_] { release->WaitForNotificationWithTimeout(absl::Minutes(2)); };
  }
  bool JobIsDue() const override { return applied_ == 0 && map_.keyframes.size() >= 3; }
  void ApplyJob() override { ++applied_; }
  KeyframeMap Snapshot() const override { return map_; }
  uint64_t map_revision() const override { return map_.keyframes.size(); }

 private:
  absl::Notification* release_;
  KeyframeMap map_;
  uint32_t map_id_ = 1;
  int applied_ = 0;
};

// With a single thread that tracks.
class MappingServer {
 public:
  explicit MappingServer(const std::string& store, absl::Notification* release = nullptr) {
    ServerConfig config;
    config.listen = "127.0.0.1:0";
    config.threads = 1;
    config.stop_timeout_s = 0;
    config.store = store;
    server_ = Server::Start(config, [release](const Camera&, const OptionValues&) {
                return std::make_unique<MadeUpMapper>(release);
              }).value();
  }

  std::shared_ptr<grpc::Channel> Dial() const { return OpenChannel(server_->address()); }

 private:
  std::unique_ptr<Server> server_;
};

v1::Vector3 PlaceIn(const v1::TrackResponse& answer) {
  EXPECT_TRUE(answer.has_estimate());
  return answer.estimate().map_from_camera().translation();
}

v1::Open LiveOpenOf(const std::string& id) {
  v1::Open open = OpenOf(id);
  open.set_delivery(v1::DELIVERY_LIVE);
  return open;
}

int64_t CheckpointsIn(Database& database) {
  return database.Run("SELECT COUNT(*) FROM checkpoints").value()[0][0].number;
}

TEST(Mapping, ALiveStreamNeverWaitsForAJob) {
  absl::Notification release;
  const MappingServer server(":memory:", &release);
  RawRobot robot(server.Dial(), LiveOpenOf("a"));
  int frame = 0;
  while (frame < 6) EXPECT_EQ(PlaceIn(robot.Ask(GreyFrame(frame++))).y(), 0);
  release.Notify();
  EXPECT_TRUE(Eventually([&] {
    absl::SleepFor(absl::Milliseconds(100));
    return PlaceIn(robot.Ask(GreyFrame(frame++))).y() == 1;
  }));
}

TEST(Mapping, ALosslessStreamTakesAJobAtItsFrameAndHoldsNoThreadMeanwhile) {
  for (const bool early : {true, false}) {
    absl::Notification release;
    if (early) release.Notify();
    const MappingServer server(":memory:", &release);
    RawRobot replay(server.Dial(), OpenOf("replay"));
    for (int i = 0; i < 3; ++i) EXPECT_EQ(PlaceIn(replay.Ask(GreyFrame(i))).y(), 0);
    replay.Send(GreyFrame(3));
    EXPECT_TRUE(RawRobot(server.Dial(), OpenOf("other")).Ask(GreyFrame(0)).has_estimate());
    if (!early) release.Notify();
    EXPECT_EQ(PlaceIn(replay.Receive()).y(), 1);
  }
}

TEST(Watch, OnlyAWatcherThatAsksGetsViews) {
  const MappingServer server(":memory:");
  RawRobot robot(server.Dial(), OpenOf("a"));
  RawWatcher plain(server.Dial(), "a");
  v1::WatchRequest request;
  request.set_session_id("a");
  request.set_view_rate_hz(0.001);
  grpc::ClientContext context;
  SetGenerousDeadline(context);
  v1::Slam::Stub stub(server.Dial());
  const auto viewer = stub.Watch(&context, request);
  v1::WatchResponse seen;
  ASSERT_TRUE(viewer->Read(&seen));

  robot.Ask(GreyFrame(5));
  ASSERT_TRUE(viewer->Read(&seen));
  EXPECT_EQ(seen.view().jpeg(), GreyFrame(5).jpeg());
  ASSERT_EQ(seen.view().searches_size(), 1);
  EXPECT_EQ(seen.view().searches(0).outcome(), v1::MATCH_OUTCOME_REJECTED);
  EXPECT_EQ(seen.view().searches(0).matched_px().y(), 4);
  EXPECT_EQ(seen.map_changes().keyframes(0).time_ns(), 5 * kFramePeriodNs);
  ASSERT_TRUE(plain.Next());
  EXPECT_FALSE(plain.last().has_view());

  robot.Ask(GreyFrame(6));
  ASSERT_TRUE(viewer->Read(&seen));
  EXPECT_FALSE(seen.has_view()) << "above the rate";
  context.TryCancel();
}

TEST(Maps, ASessionsMapAboveTheMessageLimitComesInChunks) {
  const MappingServer server(":memory:");
  RawRobot robot(server.Dial(), OpenOf("a"));
  for (int i = 1; i <= 2200; ++i) robot.Ask(GreyFrame(i));
  v1::ExportMapRequest request;
  request.set_session_id("a");
  grpc::ClientContext context;
  SetGenerousDeadline(context);
  v1::Maps::Stub stub(server.Dial());
  const auto stream = stub.ExportMap(&context, request);
  std::string file;
  for (v1::ExportMapResponse chunk; stream->Read(&chunk);) file += chunk.data();
  EXPECT_TRUE(stream->Finish().ok());
  EXPECT_GT(file.size(), 4 << 20);
  EXPECT_EQ(DecodeMapFile(file).value().keyframes.at(2200).time_ns, 2200 * kFramePeriodNs);
}

TEST(Checkpoints, AStoppedServersSessionGoesOnInTheNextUnlessItWasDeleted) {
  const ScratchFolder folder;
  auto first = std::make_unique<MappingServer>(folder / "db");
  RawRobot robot(first->Dial(), OpenOf("a"));
  for (int i = 0; i < 3; ++i) robot.Ask(GreyFrame(i));
  RawRobot(first->Dial(), OpenOf("deleted")).Ask(GreyFrame(0));
  ASSERT_TRUE(RawAdmin(first->Dial()).Delete("deleted").ok());
  first.reset();

  const MappingServer second(folder / "db");
  EXPECT_EQ(RawAdmin(second.Dial()).List().value().sessions_size(), 1);
  v1::Open other = OpenOf("a");
  (*other.mutable_options())["preset"] = "thesis";
  EXPECT_THAT(RawRobot(second.Dial(), other).Outcome(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "other options"));
  RawRobot back(second.Dial(), OpenOf("a"));
  EXPECT_TRUE(back.opened().resumed());
  EXPECT_EQ(back.opened().last_frame().time_ns(), 2 * kFramePeriodNs);
  EXPECT_EQ(PlaceIn(back.Ask(GreyFrame(3))).x(), 4);
  EXPECT_FALSE(RawRobot(second.Dial(), OpenOf("deleted")).opened().resumed());
}

TEST(Checkpoints, ASmallNewMapDoesNotDisplaceTheOneThatWasLost) {
  const ScratchFolder folder;
  for (const uint8_t grey : {128, 0}) {
    const MappingServer server(folder / "db");
    RawRobot robot(server.Dial(), OpenOf("a"));
    for (int i = 0; i < 3; ++i) robot.Ask(GreyFrame(i, grey));
  }
  const MappingServer server(folder / "db");
  EXPECT_EQ(PlaceIn(RawRobot(server.Dial(), OpenOf("a")).Ask(GreyFrame(0))).x(), 4);
}

TEST(Checkpoints, ARunningSessionMovesToTheServerThatItsRobotGoesTo) {
  const ScratchFolder folder;
  const MappingServer first(folder / "db");
  const MappingServer second(folder / "db");
  RawRobot robot(first.Dial(), OpenOf("a"));
  robot.Ask(GreyFrame(0));
  const auto database = Database::Open(folder / "db").value();
  ASSERT_TRUE(Eventually([&] { return CheckpointsIn(*database) > 0; }));
  EXPECT_EQ(RawAdmin(second.Dial()).Get("a").value().session().keyframes(), 1);

  RawRobot moved(second.Dial(), OpenOf("a"));
  EXPECT_EQ(PlaceIn(moved.Ask(GreyFrame(1))).x(), 2);
  EXPECT_THAT(robot.Outcome(), FailsWith(absl::StatusCode::kUnavailable, "another server"));
}

TEST(Checkpoints, AFailingStoreIsReportedAndStopsNoTracking) {
  const ScratchFolder folder;
  const MappingServer server(folder / "db");
  const auto database = Database::Open(folder / "db").value();
  ASSERT_TRUE(database->Run("ALTER TABLE sessions RENAME TO away").ok());
  RawRobot robot(server.Dial(), OpenOf("a"));
  EXPECT_TRUE(robot.Ask(GreyFrame(0)).has_estimate());
  EXPECT_THAT(RawAdmin(server.Dial()).Get("a").value().session().checkpoint_error(),
              testing::HasSubstr(folder / "db"));
  ASSERT_TRUE(database->Run("ALTER TABLE away RENAME TO sessions").ok());
  robot.CloseWrites();
  EXPECT_TRUE(Eventually([&] { return CheckpointsIn(*database) > 0; }));
}

}  // namespace
}  // namespace monoslam
