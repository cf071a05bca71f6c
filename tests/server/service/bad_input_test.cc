#include <grpcpp/channel.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include <cmath>

#include "common/image/jpeg.h"
#include "tests/server/service/scripted_server.h"

namespace monoslam {
namespace {

// A valid JPEG whose header claims another size.
std::string ClaimingSize(int width, int height) {
  std::string jpeg = GreyFrame(0).jpeg();
  const size_t size_field = jpeg.find("\xff\xc0") + 5;
  for (int i = 0; const int byte : {height >> 8, height, width >> 8, width}) {
    jpeg[size_field + i++] = static_cast<char>(byte);
  }
  return jpeg;
}

TEST(BadFrame, IsRefusedAloneWithItsReason) {
  struct Case {
    std::string jpeg;
    v1::SkipReason reason;
    std::string words;
  };
  const std::string good = GreyFrame(0).jpeg();
  const std::vector<Case> cases = {
      {"", v1::SKIP_REASON_BAD_IMAGE, ""},
      {"\x89PNG\r\n\x1a\n", v1::SKIP_REASON_BAD_IMAGE, "JPEG"},
      {good.substr(0, good.size() - 20), v1::SKIP_REASON_BAD_IMAGE, "cut short"},
      {ClaimingSize(48, 64), v1::SKIP_REASON_WRONG_SIZE, "48x64, but the calibration is for 64x48"},
      {ClaimingSize(4097, 48), v1::SKIP_REASON_TOO_LARGE, "4096"},
      {good + std::string(8 << 20, '\0'), v1::SKIP_REASON_TOO_LARGE, "8 MiB"},
  };
  const ScriptedServer server;
  RawRobot robot(server.Dial(), OpenOf("a"));
  for (int i = 0; const Case& bad : cases) {
    const v1::Skipped skipped = robot.Ask(FrameOf(2 * i + 1, bad.jpeg)).skipped();
    EXPECT_EQ(skipped.frame_number(), 2 * i + 1);
    EXPECT_EQ(skipped.reason(), bad.reason) << skipped.message();
    EXPECT_THAT(skipped.message(), testing::HasSubstr(bad.words));
    EXPECT_EQ(CueOf(robot.Ask(GreyFrame(2 * i + 2))).frames, i);
    ++i;
  }
  EXPECT_EQ(server.Info("a").counts().refused(), cases.size());
}

TEST(BadFrame, AStaleOneIsRefusedAndALastingJumpIsFollowed) {
  const ScriptedServer server;
  RawRobot robot(server.Dial(), OpenOf("a"));
  robot.Ask(GreyFrame(1000));
  EXPECT_EQ(robot.Ask(GreyFrame(1000)).skipped().reason(), v1::SKIP_REASON_OUT_OF_ORDER);
  EXPECT_EQ(CueOf(robot.Ask(GreyFrame(1001))).time_ns, kFramePeriodNs);

  for (const int i : {1, 2}) {
    EXPECT_EQ(robot.Ask(GreyFrame(i)).skipped().reason(), v1::SKIP_REASON_OUT_OF_ORDER);
  }
  const v1::TrackResponse followed = robot.Ask(GreyFrame(3));
  EXPECT_EQ(CueOf(followed).time_ns, 4 * kFramePeriodNs);
  EXPECT_EQ(followed.estimate().time_ns(), 3 * kFramePeriodNs);
  EXPECT_EQ(server.Info("a").counts().clock_jumps(), 1);
}

TEST(BadFrame, AMessageAboveTheLimitEndsTheStreamButNotTheSession) {
  const ScriptedServer server;
  RawRobot robot(server.Dial(), OpenOf("a"));
  robot.Send(FrameOf(0, std::string(10 << 20, 'x')));
  EXPECT_THAT(robot.Outcome(), FailsWith(absl::StatusCode::kResourceExhausted, "larger"));
  EXPECT_TRUE(RawRobot(server.Dial(), OpenOf("a")).opened().resumed());
}

TEST(BadOpening, IsRefusedByTheNameOfTheFieldAndLeavesNoSession) {
  const std::vector<std::pair<std::string, std::function<void(v1::Open&)>>> cases = {
      {"session_id", [](v1::Open& open) { open.set_session_id("<img src=x>"); }},
      {"calibration", [](v1::Open& open) { open.clear_calibration(); }},
      {"model", [](v1::Open& open) { open.mutable_calibration()->clear_model(); }},
      {"fx", [](v1::Open& open) { open.mutable_calibration()->set_fx_px(0); }},
      {"cy", [](v1::Open& open) { open.mutable_calibration()->set_cy_px(NAN); }},
      {"width", [](v1::Open& open) { open.mutable_calibration()->set_width_px(4097); }},
      {"distortion", [](v1::Open& open) { open.mutable_calibration()->add_distortion(1); }},
      {"delivery", [](v1::Open& open) { open.set_delivery(static_cast<v1::Delivery>(9)); }},
      {"options", [](v1::Open& open) { (*open.mutable_options())["a"].resize(5000, 'x'); }},
  };
  const ScriptedServer server;
  for (const auto& [field, spoil] : cases) {
    v1::Open open = OpenOf("a");
    spoil(open);
    EXPECT_THAT(RawRobot(server.Dial(), open).Outcome(),
                FailsWith(absl::StatusCode::kInvalidArgument, field));
  }
  EXPECT_EQ(server.Admin().List()->sessions_size(), 0);
}

TEST(BadOpening, MessagesInTheWrongOrderAreRefused) {
  const ScriptedServer server;
  RawRobot unopened(server.Dial());
  unopened.Send(GreyFrame(0));
  EXPECT_THAT(unopened.Outcome(), FailsWith(absl::StatusCode::kInvalidArgument, "first message"));

  RawRobot silent(server.Dial());
  silent.CloseWrites();
  EXPECT_THAT(silent.Outcome(), FailsWith(absl::StatusCode::kInvalidArgument, "before `open`"));

  RawRobot twice(server.Dial(), OpenOf("a"));
  twice.Send(OpenOf("a"));
  EXPECT_THAT(twice.Outcome(), FailsWith(absl::StatusCode::kInvalidArgument, "must be a `frame`"));
}

TEST(BadOpening, AMessageOfAnotherTypeIsRefused) {
  const ScriptedServer server;
  const std::shared_ptr<grpc::Channel> channel = server.Dial();
  grpc::ClientContext context;
  SetGenerousDeadline(context);
  const std::unique_ptr<grpc::ClientReaderWriter<v1::Open, v1::TrackResponse>> stream(
      grpc::internal::ClientReaderWriterFactory<v1::Open, v1::TrackResponse>::Create(
          channel.get(), {"/monoslam.v1.Slam/Track", grpc::internal::RpcMethod::BIDI_STREAMING},
          &context));
  stream->Write(OpenOf("robot"));
  EXPECT_THAT(FromGrpc(stream->Finish()),
              FailsWith(absl::StatusCode::kInvalidArgument, "not a monoslam.v1.TrackRequest"));
}

TEST(Limits, ASessionTooManyIsRefusedButAnOldOneMayResume) {
  ServerConfig config;
  config.max_sessions = 1;
  const ScriptedServer server(nullptr, config);
  const RawRobot first(server.Dial(), OpenOf("a"));
  EXPECT_THAT(RawRobot(server.Dial(), OpenOf("b")).Outcome(),
              FailsWith(absl::StatusCode::kResourceExhausted, "max_sessions"));
  EXPECT_TRUE(RawRobot(server.Dial(), OpenOf("a")).opened().resumed());
  EXPECT_TRUE(server.Admin().Delete("a").ok());
  EXPECT_EQ(RawRobot(server.Dial(), OpenOf("b")).opened().session_id(), "b");
}

TEST(Limits, AWatcherTooManyIsRefusedUntilOneLeaves) {
  ServerConfig config;
  config.max_watchers = 1;
  const ScriptedServer server(nullptr, config);
  const RawRobot robot(server.Dial(), OpenOf("a"));
  {
    const RawWatcher first(server.Dial(), "a");
    EXPECT_THAT(RawWatcher(server.Dial(), "a").Outcome(),
                FailsWith(absl::StatusCode::kResourceExhausted, "max_watchers"));
  }
  EXPECT_TRUE(Eventually([&] { return server.Info("a").watchers() == 0; }));
  EXPECT_TRUE(RawWatcher(server.Dial(), "a").last().has_session());
}

}  // namespace
}  // namespace monoslam
