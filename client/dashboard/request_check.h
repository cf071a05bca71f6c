#pragma once

#include <optional>
#include <string>
#include <vector>

namespace httplib {
struct Request;
}

namespace monoslam {

inline constexpr size_t kMaxDashboardRequestBytes = 16 << 10;

// The names under which the dashboard answers. Any web site can point a name of its own at this
// machine, and its scripts would then count as the dashboard's.
struct HostPolicy {
  // Besides localhost and loopback addresses.
  std::vector<std::string> names;
  bool any_ip_address = false;
};

struct HttpRefusal {
  int status = 0;
  std::string message;
};

// Judges a request by its headers alone, before its body is read.
std::optional<HttpRefusal> CheckRequest(const httplib::Request& request, const HostPolicy& hosts);

// "::1" for "[::1]:8080", and "example.org" for "Example.org".
std::string HostWithoutPort(const std::string& authority);

}  // namespace monoslam
