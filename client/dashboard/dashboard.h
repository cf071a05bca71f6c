#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/net/endpoint.h"

namespace monoslam {

struct DashboardOptions {
  std::string host = "127.0.0.1";
  int port = 8080;  // 0 picks a free one.
  // Its token is never used: each call carries the viewer's own.
  Endpoint server;
  // Names, other than `host`, under which browsers reach the dashboard.
  std::vector<std::string> allowed_hosts;
  // Whether to listen off loopback although the server asks for no token.
  bool insecure = false;
};

// Serves the page and relays its calls. `while_serving` gets the page's URL, and the dashboard
// stops when it returns.
absl::Status ServeDashboard(const DashboardOptions& options,
                            const std::function<void(const std::string& url)>& while_serving);

}  // namespace monoslam
