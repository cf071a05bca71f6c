#include <gmock/gmock.h>

#include <chrono>
#include <csignal>
#include <thread>

#include "tests/e2e/simulated_room.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

bool SomeSessionTracks(const ServerProcess& server) {
  return Eventually(
      [&] { return server.Run({"sessions"}).out.find("tracking") != std::string::npos; });
}

TEST(Load, AccountsForEveryFrameAndLeavesNoSessionBehind) {
  const SimulatedRoom room(8);
  const ServerProcess server;
  const Outcome load =
      server.Run({"load", room.path(), room.path(), "--sessions", "3", "--seconds", "2", "--fps",
                  "20", "--watchers", "4", "--loss", "0.2", "--reconnect-every", "0.9", "--json",
                  "--plot", room / "load.svg"});
  ASSERT_EQ(load.exit_code, 0) << load.err;
  nlohmann::json report = load.json();
  const int sent = report["sent"];
  const int lost = report["lost"];
  // Rounding decides whether the first robot's frame at 2 s is still due.
  EXPECT_NEAR(sent + lost, 3 * 2 * 20, 1);
  EXPECT_NEAR(lost, 24, 15);
  EXPECT_EQ(report["answered"].get<int>() + report["dropped"].get<int>(), sent);
  EXPECT_GT(report["tracked"], 0);
  EXPECT_GT(report["watched_estimates"], 0);
  EXPECT_GE(report["reconnects"], 3);
  EXPECT_EQ(report["errors"], 0);
  EXPECT_EQ(report["robots"].size(), 3);
  EXPECT_THAT(room.Read("load.svg"), HasSubstr("Load of 3 sessions and 4 watchers"));
  EXPECT_THAT(server.Run({"sessions"}).out, HasSubstr("No sessions"));
}

TEST(Load, ARampStartsTheRobotsOneAfterAnother) {
  const SimulatedRoom room(8);
  const ServerProcess server;
  const Outcome load = server.Run({"load", room.path(), "--sessions", "2", "--seconds", "1.5",
                                   "--fps", "20", "--ramp", "1", "--json"});
  ASSERT_EQ(load.exit_code, 0) << load.err;
  nlohmann::json report = load.json();
  EXPECT_NEAR(report["robots"][0]["sent"].get<int>(), 1.5 * 20, 1);
  EXPECT_NEAR(report["robots"][1]["sent"].get<int>(), 1.0 * 20, 1);
  EXPECT_NEAR(report["robots"][1]["sent_hz"].get<double>(), 20, 1);

  const Outcome too_long = server.Run({"load", room.path(), "--seconds", "1", "--ramp", "1"});
  EXPECT_EQ(too_long.exit_code, 2);
  EXPECT_THAT(too_long.err, HasSubstr("shorter than --seconds"));
}

TEST(Load, AFrozenServerShowsInTheDelayAndMissesTheLimit) {
  const SimulatedRoom room(4);
  const ServerProcess server;
  Process load =
      server.Start({"load", room.path(), "--seconds", "600", "--max-p99-ms", "500", "--json"});
  ASSERT_TRUE(SomeSessionTracks(server));
  server.Signal(SIGSTOP);
  std::this_thread::sleep_for(std::chrono::seconds(2));
  load.Signal(SIGINT);
  server.Signal(SIGCONT);

  const Outcome outcome = load.Wait();
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_THAT(outcome.err, HasSubstr("99th percentile"));
  EXPECT_GT(outcome.json()["latency_max_ms"], 1500);
}

TEST(Load, FindsTheCapacityOfAServerThatTakesThreeSessions) {
  const SimulatedRoom room(4);
  const ServerProcess server({"--max-sessions", "3"});
  const Outcome search = server.Run(
      {"load", room.path(), "--find-capacity", "--seconds", "0.2", "--max-p99-ms", "100000"});
  ASSERT_EQ(search.exit_code, 0) << search.err;
  EXPECT_THAT(search.out, HasSubstr("Capacity: 3 sessions"));
  EXPECT_THAT(search.out, testing::ContainsRegex("4 +refused"));

  const Outcome too_many = server.Run({"load", room.path(), "--sessions", "4"});
  EXPECT_EQ(too_many.exit_code, 1);
  EXPECT_EQ(too_many.out, "");
  EXPECT_THAT(server.Run({"sessions"}).out, HasSubstr("No sessions"));
}

TEST(Load, AServerThatDiesIsAnErrorAndThenNamedAsAbsent) {
  const SimulatedRoom room(4);
  ServerProcess server;
  Process load = server.Start({"load", room.path(), "--seconds", "600", "--json"});
  ASSERT_TRUE(SomeSessionTracks(server));
  server.Signal(SIGKILL);
  server.Wait();
  EXPECT_THAT(server.Run({"load", room.path()}).err, HasSubstr("no Monoslam server answers"));
  load.Signal(SIGINT);
  const Outcome outcome = load.Wait();
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_GT(outcome.json()["errors"], 0);
}

}  // namespace
}  // namespace monoslam
