#include <algorithm>
#include <csignal>

#include "tests/server/service/scripted_server.h"
#include "tests/server/service/server_process.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

TEST(Program, SigtermTellsEveryStreamWhyAndStopsDespiteAClientThatIsDeaf) {
  ServerProcess server({"--listen", "127.0.0.1:0"});
  RawRobot robot(OpenChannel(server.address()), OpenOf("a"));
  RawWatcher watcher(OpenChannel(server.address()), "a");
  const RawRobot deaf(OpenChannel(server.address()));
  ASSERT_TRUE(robot.Ask(GreyFrame(0)).has_estimate());
  kill(server.pid(), SIGTERM);
  EXPECT_THAT(robot.Outcome(), FailsWith(absl::StatusCode::kUnavailable, "server is stopping"));
  EXPECT_THAT(watcher.Outcome(), FailsWith(absl::StatusCode::kUnavailable, "server is stopping"));
  // Well before the deaf client's own deadline would end its call.
  ASSERT_TRUE(Eventually([&] { return server.log().ends_with("stopped\n"); }));
  EXPECT_EQ(server.Wait(), 0);
}

TEST(Program, ASecondServerOnThePortExitsAndNamesIt) {
  const ServerProcess first({"--listen", "127.0.0.1:0"});
  ServerProcess second({"--listen", first.address()});
  ASSERT_EQ(second.address(), "");
  EXPECT_EQ(second.Wait(), 1);
  EXPECT_THAT(second.log(), HasSubstr("Cannot listen on " + first.address()));
}

TEST(Program, AWrongCallExitsWith2AndNamesTheMistake) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"--bogus"}, "--bogus"},
      {{"--threads", "many"}, "--threads is \"many\""},
      {{"--config", "missing.yaml"}, "missing.yaml"},
      {{"--option", "preset"}, "KEY=VALUE"},
      {{"--option", "colour=red"}, "colour"},
  };
  for (const auto& [arguments, words] : cases) {
    ServerProcess server(arguments);
    ASSERT_EQ(server.output(), "");
    EXPECT_EQ(server.Wait(), 2);
    EXPECT_THAT(server.log(), HasSubstr(words));
  }
}

TEST(Program, ListsTheTrackerOptionsAndRefusesAStreamWithAnother) {
  ServerProcess listing({"--list-options"});
  EXPECT_THAT(listing.output(), HasSubstr("preset"));
  EXPECT_EQ(listing.Wait(), 0);

  const ServerProcess server({"--listen", "127.0.0.1:0"});
  v1::Open open = OpenOf("a");
  (*open.mutable_options())["colour\n[error] forged"] = "red";
  EXPECT_THAT(RawRobot(OpenChannel(server.address()), open).Outcome(),
              FailsWith(absl::StatusCode::kInvalidArgument, "colour"));
  EXPECT_THAT(server.log(), testing::Not(HasSubstr("\n[error] forged")));
}

TEST(Program, StrayBytesInEveryFrameAreCountedButLoggedOnce) {
  const ServerProcess server({"--listen", "127.0.0.1:0", "--log-level", "warning"});
  const std::shared_ptr<grpc::Channel> channel = OpenChannel(server.address());
  RawRobot robot(channel, OpenOf("a"));
  std::string jpeg = GreyFrame(0).jpeg();
  jpeg.insert(jpeg.size() - 2, std::string(16, '\0'));
  for (int i = 0; i < 20; ++i) EXPECT_TRUE(robot.Ask(FrameOf(i, jpeg)).has_estimate());
  EXPECT_EQ(RawAdmin(channel).Get("a")->session().counts().flawed(), 20);
  EXPECT_TRUE(Eventually([&] { return server.log().find("stray bytes") != std::string::npos; }));
  EXPECT_EQ(std::ranges::count(server.log(), '\n'), 1) << server.log();
}

}  // namespace
}  // namespace monoslam
