#include <random>
#include <thread>

#include "common/net/session_id.h"
#include "tests/server/service/scripted_server.h"
#include "tests/server/session/map_copy.h"

namespace monoslam {
namespace {

void AddALandmark(const Cue& cue, Estimate& estimate) {
  estimate.map_changes.added = {LandmarkAt(cue.frames, 0)};
}

TEST(Session, TakesItsIdFromTheOpeningOrTheMetadataOrMakesOneUp) {
  const ScriptedServer server;
  EXPECT_TRUE(CheckSessionId(RawRobot(server.Dial(), OpenOf("")).opened().session_id()).ok());

  RawRobot by_metadata(server.Dial(), "a");
  by_metadata.Send(OpenOf(""));
  EXPECT_EQ(by_metadata.Receive().opened().session_id(), "a");

  RawRobot at_odds(server.Dial(), "a");
  at_odds.Send(OpenOf("b"));
  EXPECT_THAT(at_odds.Outcome(), FailsWith(absl::StatusCode::kInvalidArgument, "x-session-id"));
}

TEST(Session, GoesOnWithANewClientProcessThatRestartsNumbersAndClock) {
  const ScriptedServer server(AddALandmark);
  {
    RawRobot robot(server.Dial(), OpenOf("a"));
    EXPECT_FALSE(robot.opened().resumed());
    robot.Ask(GreyFrame(500));
    robot.Ask(GreyFrame(501));
  }
  ASSERT_TRUE(Eventually([&] { return !server.Info("a").connected(); }));
  EXPECT_GT(server.Info("a").expires_in_ns(), 0);

  RawRobot robot(server.Dial(), OpenOf("a"));
  EXPECT_TRUE(robot.opened().resumed());
  EXPECT_EQ(robot.opened().last_frame().number(), 501);
  const v1::TrackResponse answer = robot.Ask(GreyFrame(0));
  EXPECT_EQ(CueOf(answer).frames, 2);
  EXPECT_EQ(CueOf(answer).time_ns, 2 * kFramePeriodNs);
  EXPECT_TRUE(answer.estimate().map_changes().clear());
  EXPECT_EQ(answer.estimate().map_changes().added_size(), 3);
}

TEST(Session, IsTakenOverFromAStreamThatNeverSaidGoodbye) {
  const ScriptedServer server;
  auto half_dead = std::make_unique<RawRobot>(server.Dial(), OpenOf("a"));
  half_dead->Ask(GreyFrame(0));
  RawRobot robot(server.Dial(), OpenOf("a"));
  EXPECT_EQ(CueOf(robot.Ask(GreyFrame(1))).frames, 1);

  half_dead->Send(GreyFrame(2));
  half_dead.reset();
  EXPECT_EQ(CueOf(robot.Ask(GreyFrame(3))).frames, 2);
  EXPECT_TRUE(server.Info("a").connected());
}

TEST(Session, IsNotResumedWithAnotherCameraOrOtherOptions) {
  const ScriptedServer server;
  RawRobot robot(server.Dial(), OpenOf("a"));
  v1::Open open = OpenOf("a");
  (*open.mutable_options())["preset"] = "thesis";
  EXPECT_THAT(RawRobot(server.Dial(), open).Outcome(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "other options"));
  open = OpenOf("a");
  open.mutable_calibration()->set_fx_px(51);
  EXPECT_THAT(RawRobot(server.Dial(), open).Outcome(),
              FailsWith(absl::StatusCode::kFailedPrecondition, "another calibration"));
  EXPECT_TRUE(robot.Ask(GreyFrame(0)).has_estimate());
}

TEST(Session, ExpiresOnlyAfterItsStreamHasEnded) {
  ServerConfig config;
  config.linger_s = 0.5;
  const ScriptedServer server(nullptr, config);
  RawRobot robot(server.Dial(), OpenOf("a"));
  EXPECT_EQ(robot.opened().linger_ns(), 500'000'000);
  RawWatcher watcher(server.Dial(), "a");
  absl::SleepFor(absl::Milliseconds(700));
  EXPECT_TRUE(robot.Ask(GreyFrame(0)).has_estimate());

  const auto closed = std::chrono::steady_clock::now();
  robot.CloseWrites();
  EXPECT_EQ(watcher.Outcome(), absl::OkStatus());
  EXPECT_GE(std::chrono::steady_clock::now() - closed, std::chrono::milliseconds(500));
  EXPECT_TRUE(absl::IsNotFound(server.Admin().Get("a").status()));
}

TEST(Session, IsListedInOrderWithItsCounts) {
  const ScriptedServer server([](const Cue&, Estimate& estimate) { estimate.repaired = true; });
  RawRobot second(server.Dial(), OpenOf("b"));
  const RawRobot first(server.Dial(), OpenOf("a"));
  for (const int number : {0, 1, 1}) second.Ask(GreyFrame(number));

  const v1::ListSessionsResponse list = server.Admin().List().value();
  ASSERT_EQ(list.sessions_size(), 2);
  EXPECT_EQ(list.sessions(0).state(), v1::TRACKING_STATE_INITIALIZING);
  EXPECT_EQ(list.sessions(1).id(), "b");
  EXPECT_EQ(list.sessions(1).calibration().width_px(), 64);
  EXPECT_GT(list.sessions(1).rate_hz(), 0);
  EXPECT_EQ(list.sessions(1).counts().ShortDebugString(),
            "received: 3 estimated: 2 tracked: 2 refused: 1 repairs: 2");
  EXPECT_EQ(server.Admin().Get("b")->estimate().frame_number(), 1);
}

TEST(Session, HasForgottenItsMapWhenResetReturns) {
  const ScriptedServer server(AddALandmark);
  RawRobot robot(server.Dial(), OpenOf("a"));
  robot.Ask(GreyFrame(0));
  RawWatcher watcher(server.Dial(), "a");
  ASSERT_TRUE(server.Admin().Reset("a").ok());
  EXPECT_EQ(server.Info("a").landmarks(), 0);
  ASSERT_TRUE(watcher.Next());
  EXPECT_TRUE(watcher.last().map_changes().clear());
  EXPECT_EQ(watcher.last().session().state(), v1::TRACKING_STATE_INITIALIZING);
  EXPECT_EQ(CueOf(robot.Ask(GreyFrame(1))).resets, 1);
}

TEST(Session, EndsItsStreamsWhenItIsDeleted) {
  const ScriptedServer server;
  RawRobot robot(server.Dial(), OpenOf("a"));
  RawWatcher watcher(server.Dial(), "a");
  ASSERT_TRUE(server.Admin().Delete("a").ok());
  EXPECT_THAT(robot.Outcome(), FailsWith(absl::StatusCode::kAborted, "deleted"));
  EXPECT_EQ(watcher.Outcome(), absl::OkStatus());
  for (const absl::Status& status : {server.Admin().Delete("a"), server.Admin().Reset("a"),
                                     RawWatcher(server.Dial(), "a").Outcome()}) {
    EXPECT_THAT(status, FailsWith(absl::StatusCode::kNotFound, "no session a"));
  }
}

TEST(Session, StaysInOrderWhileClientsComeGoResetAndDeleteAtOnce) {
  const ScriptedServer server([](const Cue& cue, Estimate& estimate) {
    AddALandmark(cue, estimate);
    EXPECT_GE(cue.time_ns, cue.frames);
  });
  const auto meddle = [&](unsigned seed) {
    std::mt19937 random(seed);
    const std::shared_ptr<grpc::Channel> channel = server.Dial();
    for (int round = 0; round < 60; ++round) {
      RawRobot robot(channel, OpenOf("a"));
      const RawWatcher watcher(channel, "a");
      for (int i = 0; i < 4; ++i) robot.Send(GreyFrame(i));
      if (random() % 4 == 0) RawAdmin(channel).Reset("a").IgnoreError();
      if (random() % 8 == 0) RawAdmin(channel).Delete("a").IgnoreError();
      for (int i = 0; i < round % 5; ++i) {
        const v1::TrackResponse answer = robot.Receive();
        if (!answer.has_estimate()) break;
        EXPECT_EQ(answer.estimate().frame_number(), i);
      }
    }
  };
  {
    const std::jthread one(meddle, 1);
    const std::jthread two(meddle, 2);
    meddle(3);
  }
  EXPECT_TRUE(RawRobot(server.Dial(), OpenOf("a")).Ask(GreyFrame(0)).has_estimate());
  EXPECT_TRUE(Eventually([&] {
    const v1::SessionInfo info = server.Info("a");
    return !info.connected() && info.watchers() == 0;
  }));
}

}  // namespace
}  // namespace monoslam
