#include <memory>
#include <vector>

#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "client/cli/json.h"
#include "client/cli/proto_text.h"
#include "client/cli/server_client.h"
#include "client/cli/status_line.h"
#include "client/cli/subcommands.h"

namespace monoslam {
namespace {

struct WatchFlags {
  std::string id;
  Endpoint server;
  bool until_disconnect = false;
  bool json = false;
};

// The only session that has a robot, or else the only session. Waits while there is none.
absl::StatusOr<std::string> ChooseSession(const ServerClient& server) {
  for (bool first = true;; first = false) {
    const auto list = server.ListSessions();
    if (!list.ok()) return list.status();
    std::vector<std::string> all;
    std::vector<std::string> connected;
    for (const v1::SessionInfo& session : list->sessions()) {
      all.push_back(session.id());
      if (session.connected()) connected.push_back(session.id());
    }
    if (connected.size() == 1) return connected.front();
    if (all.size() == 1) return all.front();
    if (!all.empty()) return UsageError("name one of the sessions: " + absl::StrJoin(all, ", "));
    if (first) std::cerr << "Waiting for a session.\n";
    absl::SleepFor(absl::Milliseconds(100));
  }
}

absl::Status Watch(const WatchFlags& flags) {
  const ServerClient server(flags.server);
  const absl::StatusOr<std::string> id = flags.id.empty() ? ChooseSession(server) : flags.id;
  if (!id.ok()) return id.status();

  StatusLine line(stdout);
  std::string newest;  // drawn in place, and so not yet on a line of its own
  const auto keep_newest = [&] {
    line.Clear();
    if (!newest.empty()) std::cout << std::exchange(newest, "") << '\n' << std::flush;
  };
  std::optional<bool> connected;
  const absl::Status status = server.WatchPoses(*id, [&](const v1::WatchResponse& update) {
    if (update.has_estimate() && flags.json) {
      Json json = {{"session", *id}, {"missed_estimates", update.missed_estimates()}};
      json.update(ToJson(update.estimate()));
      PrintJson(json);
    } else if (update.has_estimate()) {
      newest = Describe(update.estimate());
      line.on_terminal() ? line.Show(newest) : keep_newest();
    }
    if (update.has_session() && connected != update.session().connected()) {
      connected = update.session().connected();
      keep_newest();
      std::cerr << "Session " << *id << (*connected ? " has a robot.\n" : " has no robot now.\n");
    }
    return std::cout.good() && !(flags.until_disconnect && connected == false);
  });
  keep_newest();
  return status;
}

}  // namespace

void AddWatchCommand(Command program) {
  const auto flags = std::make_shared<WatchFlags>();
  Command watch = program.Subcommand("watch", "Print a session's poses as they come",
                                     "monoslam watch rover --json");
  watch.Option("ID", "", &flags->id, "The session. Without it the only one, once there is one");
  ServerFlags(&flags->server).AddTo(watch);
  watch.Switch("--until-disconnect", &flags->until_disconnect,
               "Stop when the session has no robot, rather than when it ends");
  watch.JsonSwitch(&flags->json);
  watch.OnRun([flags] { return Watch(*flags); });
}

}  // namespace monoslam
