#include <algorithm>
#include <memory>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "client/cli/json.h"
#include "client/cli/proto_text.h"
#include "client/cli/server_client.h"
#include "client/cli/subcommands.h"

namespace monoslam {
namespace {

struct SessionsFlags {
  Endpoint server;
  std::string id;
  bool json = false;
};

std::string DescribeRobot(const v1::SessionInfo& session) {
  if (session.connected()) return EnumWord(session.delivery());
  return absl::StrFormat("gone, %.0f s left", 1e-9 * static_cast<double>(session.expires_in_ns()));
}

double DelayMs(const v1::SessionInfo& session) {
  return 1e-6 * static_cast<double>(session.delay_ns());
}

absl::Status ListSessions(const SessionsFlags& flags) {
  const auto list = ServerClient(flags.server).ListSessions();
  if (!list.ok()) return list.status();
  if (flags.json) {
    PrintJson(ToJson(*list));
    return absl::OkStatus();
  }
  if (list->sessions().empty()) {
    std::cout << "No sessions on " << flags.server.address << ".\n";
    return absl::OkStatus();
  }
  int width = 2;
  for (const v1::SessionInfo& session : list->sessions()) {
    width = std::max(width, static_cast<int>(session.id().size()));
  }
  std::cout << absl::StrFormat("%-*s  %-12s  %-16s %7s %7s %7s %9s %6s %8s  %s\n", width, "ID",
                               "STATE", "ROBOT", "FRAMES", "DROPPED", "REFUSED", "LANDMARKS", "HZ",
                               "DELAY MS", "SERVER");
  for (const v1::SessionInfo& s : list->sessions()) {
    std::cout << absl::StrFormat("%-*s  %-12s  %-16s %7d %7d %7d %9d %6.1f %8.1f  %s\n", width,
                                 s.id(), EnumWord(s.state()), DescribeRobot(s),
                                 s.counts().received(), s.counts().dropped(), s.counts().refused(),
                                 s.landmarks(), s.rate_hz(), DelayMs(s), s.server());
  }
  return absl::OkStatus();
}

absl::Status ShowSession(const SessionsFlags& flags) {
  const auto reply = ServerClient(flags.server).GetSession(flags.id);
  if (!reply.ok()) return reply.status();
  if (flags.json) {
    PrintJson(ToJson(*reply));
    return absl::OkStatus();
  }
  const auto row = [](const char* name, const std::string& value) {
    std::cout << absl::StrFormat("%-9s %s\n", name, value);
  };
  const v1::SessionInfo& s = reply->session();
  const v1::Calibration& camera = s.calibration();
  const v1::SessionCounts& counts = s.counts();
  row("Session", s.id());
  row("Created", absl::FormatTime("%Y-%m-%d %H:%M:%S %Z", absl::FromUnixNanos(s.created_unix_ns()),
                                  absl::LocalTimeZone()));
  row("Robot", DescribeRobot(s));
  row("Camera", absl::StrFormat("%dx%d, %s, fx %.1f px", camera.width_px(), camera.height_px(),
                                EnumWord(camera.model()), camera.fx_px()));
  for (const auto& [key, value] : std::map(s.options().begin(), s.options().end())) {
    row("Option", absl::StrFormat("%s=%s", key, value));
  }
  row("State", EnumWord(s.state()));
  row("Map", absl::StrFormat("%d, with %d landmarks and %d keyframes, in %s", s.map_id(),
                             s.landmarks(), s.keyframes(), s.metric() ? "metres" : "its own unit"));
  if (!s.saved_map().empty()) row("Saved map", s.saved_map());
  row("Frames",
      absl::StrFormat("%d received, %d tracked, %d dropped, %d refused", counts.received(),
                      counts.tracked(), counts.dropped(), counts.refused()));
  row("Mended", absl::StrFormat("%d flawed JPEGs, %d clock jumps, %d covariances", counts.flawed(),
                                counts.clock_jumps(), counts.repairs()));
  row("Speed", absl::StrFormat("%.1f Hz, %.1f ms in the server", s.rate_hz(), DelayMs(s)));
  row("Server", s.server());
  if (!s.checkpoint_error().empty()) row("Unsaved", s.checkpoint_error());
  row("Watchers", std::to_string(s.watchers()));
  if (reply->has_estimate()) row("Newest", Describe(reply->estimate()));
  return absl::OkStatus();
}

absl::Status Confirm(const SessionsFlags& flags, const absl::Status& status, const char* deed) {
  if (!status.ok()) return status;
  if (flags.json) {
    PrintJson({{deed, flags.id}});
  } else {
    std::cout << "Session " << flags.id << " was " << deed << ".\n";
  }
  return status;
}

absl::Status ResetSession(const SessionsFlags& flags) {
  return Confirm(flags, ServerClient(flags.server).ResetSession(flags.id), "reset");
}

absl::Status DeleteSession(const SessionsFlags& flags) {
  return Confirm(flags, ServerClient(flags.server).DeleteSession(flags.id), "deleted");
}

}  // namespace

void AddSessionsCommand(Command program) {
  const auto flags = std::make_shared<SessionsFlags>();
  ServerFlags server_flags(&flags->server);
  const auto declare = [&](Command command, absl::Status (*run)(const SessionsFlags&)) {
    server_flags.AddTo(command);
    command.JsonSwitch(&flags->json);
    command.OnRun([flags, run] { return run(*flags); });
    return command;
  };
  Command sessions = declare(program.Subcommand("sessions", "List and manage a server's sessions",
                                                "monoslam sessions --server 127.0.0.1:50051"),
                             ListSessions);
  declare(sessions.Subcommand("list", "List all sessions (the default)", "monoslam sessions list"),
          ListSessions);
  const auto declare_on_one = [&](const std::string& name, const std::string& summary,
                                  absl::Status (*run)(const SessionsFlags&)) {
    declare(sessions.Subcommand(name, summary, "monoslam sessions " + name + " rover"), run)
        .Option("ID", "", &flags->id, "The session")
        .Required();
  };
  declare_on_one("show", "Show one session in full", ShowSession);
  declare_on_one("reset", "Forget a session's map and start a new one", ResetSession);
  declare_on_one("delete", "End a session and its streams", DeleteSession);
}

}  // namespace monoslam
