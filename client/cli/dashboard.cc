#include "client/dashboard/dashboard.h"

#include <iostream>
#include <memory>

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "client/cli/interrupt.h"
#include "client/cli/server_flags.h"
#include "client/cli/subcommands.h"
#include "client/dashboard/request_check.h"

namespace monoslam {
namespace {

struct DashboardFlags {
  std::string listen = "127.0.0.1:8080";
  DashboardOptions options;
};

absl::Status RunDashboard(const DashboardFlags& flags) {
  DashboardOptions options = flags.options;
  options.host = HostWithoutPort(flags.listen);
  const size_t colon = flags.listen.rfind(':');
  if (options.host.empty() || colon == std::string::npos ||
      !absl::SimpleAtoi(flags.listen.substr(colon + 1), &options.port) || options.port < 0 ||
      options.port > 65535) {
    return UsageError("--listen " + flags.listen +
                      ": expected HOST:PORT, as in 127.0.0.1:8080 or [::1]:8080");
  }
  if (!options.server.token.empty()) {
    std::cerr << "warning: the token is not used. The page asks each viewer for their own.\n";
  }
  return ServeDashboard(options, [](const std::string& url) {
    StopOnInterrupt();
    std::cout << "listening on " << url << '\n' << std::flush;
    while (!Interrupted()) absl::SleepFor(absl::Milliseconds(100));
  });
}

}  // namespace

void AddDashboardCommand(Command program) {
  const auto flags = std::make_shared<DashboardFlags>();
  Command dashboard =
      program.Subcommand("dashboard", "Serve a web page that shows the sessions live",
                         "monoslam dashboard --listen 127.0.0.1:8080");
  dashboard.Option("--listen", "HOST:PORT", &flags->listen,
                   "The address to serve on. Port 0 picks a free one");
  ServerFlags(&flags->options.server)
      .AddTo(dashboard, "Not used: the page asks each viewer for a token");
  dashboard.Option("--allow-host", "NAME", &flags->options.allowed_hosts,
                   "A host name under which browsers reach the page. Repeatable");
  dashboard.Switch("--insecure", &flags->options.insecure,
                   "Listen off loopback even if the server asks for no token");
  dashboard.OnRun([flags] { return RunDashboard(*flags); });
}

}  // namespace monoslam
