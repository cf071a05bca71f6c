#include <gmock/gmock.h>

#include "absl/strings/str_split.h"
#include "common/formats/trajectory.h"
#include "tests/e2e/simulated_room.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

TEST(Sessions, OutliveTheirReplayAndCanBeShownResetAndDeleted) {
  const SimulatedRoom room(5);
  const ServerProcess server;
  EXPECT_THAT(server.Run({"sessions"}).out, HasSubstr("No sessions"));
  ASSERT_EQ(
      server.Run({"replay", "--option", "preset=thesis", room.path(), "--session", "rover"}).err,
      "");

  EXPECT_THAT(server.Run({"sessions", "list"}).out, testing::ContainsRegex("rover +tracking"));
  EXPECT_THAT(server.Run({"sessions", "show", "rover"}).out, HasSubstr("5 received, 5 tracked"));
  nlohmann::json shown = server.Run({"sessions", "show", "rover", "--json"}).json();
  EXPECT_EQ(shown["session"]["options"]["preset"], "thesis");
  EXPECT_EQ(shown["estimate"]["frame_number"], 4);

  EXPECT_EQ(server.Run({"sessions", "reset", "rover"}).exit_code, 0);
  EXPECT_FALSE(server.Run({"sessions", "show", "rover", "--json"}).json().contains("estimate"));

  EXPECT_EQ(server.Run({"sessions", "delete", "rover", "--json"}).json()["deleted"], "rover");
  const Outcome again = server.Run({"sessions", "delete", "rover"});
  EXPECT_EQ(again.exit_code, 1);
  EXPECT_THAT(again.err, HasSubstr("rover"));
}

TEST(Watch, WaitsForASessionAndEndsWithThePoseThatTheRobotGotLast) {
  const SimulatedRoom room(15);
  const ServerProcess server;
  Process watch = server.Start({"watch", "--json", "--until-disconnect"});
  ASSERT_TRUE(Eventually([&] { return !watch.err().empty(); }));
  ASSERT_EQ(server.Run({"replay", room.path(), "--trajectory", room / "poses"}).exit_code, 0);

  const Outcome watched = watch.Wait();
  ASSERT_EQ(watched.exit_code, 0) << watched.err;
  const std::vector<std::string> lines = absl::StrSplit(watched.out, '\n', absl::SkipEmpty());
  ASSERT_FALSE(lines.empty());
  nlohmann::json last = nlohmann::json::parse(lines.back());
  EXPECT_EQ(last["frame_number"], 14);
  EXPECT_EQ(last["state"], "tracking");
  EXPECT_EQ(last["pose_covariance"].size(), 36);
  EXPECT_NEAR(last["map_from_camera"]["translation"]["x"].get<double>(),
              ReadTrajectory(room / "poses").value().back().map_from_camera.translation.x(), 1e-9);
}

TEST(Sessions, DeletingOneEndsItsRobotAndItsWatcher) {
  const SimulatedRoom room(1);
  const ServerProcess server;
  Process replay = server.Start(room.EndlessReplay("rover"));
  Process watch = server.Start({"watch"});
  ASSERT_TRUE(watch.AwaitOutput("tracking"));
  ASSERT_EQ(server.Run({"sessions", "delete", "rover"}).exit_code, 0);

  EXPECT_EQ(watch.Wait().exit_code, 0);
  EXPECT_EQ(replay.Wait().exit_code, 1);
  EXPECT_THAT(replay.err(), HasSubstr("deleted"));
}

TEST(Program, HelpHasAnExampleAndAWrongCallExitsWithTwo) {
  for (const char* subcommand : {"replay", "watch", "sessions"}) {
    const Outcome help = Monoslam({subcommand, "--help"});
    EXPECT_EQ(help.exit_code, 0);
    EXPECT_THAT(help.out, HasSubstr(std::string("Example:\n  monoslam ") + subcommand));
  }
  EXPECT_THAT(Monoslam({"--version"}).out, testing::MatchesRegex("monoslam [0-9.]+\n"));
  for (const Arguments& wrong : {Arguments{}, {"fly"}, {"replay"}}) {
    const Outcome outcome = Monoslam(wrong);
    EXPECT_EQ(outcome.exit_code, 2);
    EXPECT_EQ(outcome.out, "");
    EXPECT_THAT(outcome.err, HasSubstr("--help"));
  }
}

}  // namespace
}  // namespace monoslam
