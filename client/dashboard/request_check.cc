#include "client/dashboard/request_check.h"

#include <arpa/inet.h>
#include <httplib.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"

namespace monoslam {
namespace {

bool IsAllowedHost(const std::string& host, const HostPolicy& hosts) {
  const auto is_host = [&](const std::string& name) { return HostWithoutPort(name) == host; };
  if (host == "localhost" || std::ranges::any_of(hosts.names, is_host)) return true;
  if (in_addr address{}; inet_pton(AF_INET, host.c_str(), &address) == 1) {
    return hosts.any_ip_address || ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
  }
  in6_addr address{};
  return inet_pton(AF_INET6, host.c_str(), &address) == 1 &&
         (hosts.any_ip_address || IN6_IS_ADDR_LOOPBACK(&address));
}

// Browsers name the origin of every POST. The scheme is https behind a proxy that ends TLS.
bool IsOwnOrigin(const httplib::Request& request) {
  if (!request.has_header("Origin")) return true;
  const std::string origin = request.get_header_value("Origin");
  const std::string host = request.get_header_value("Host");
  return absl::EqualsIgnoreCase(origin, "http://" + host) ||
         absl::EqualsIgnoreCase(origin, "https://" + host);
}

}  // namespace

std::string HostWithoutPort(const std::string& authority) {
  return absl::AsciiStrToLower(authority.starts_with('[')
                                   ? authority.substr(1, authority.find(']') - 1)
                                   : authority.substr(0, authority.find(':')));
}

std::optional<HttpRefusal> CheckRequest(const httplib::Request& request, const HostPolicy& hosts) {
  if (!IsAllowedHost(HostWithoutPort(request.get_header_value("Host")), hosts)) {
    return HttpRefusal{403,
                       "The dashboard does not answer under this host name. Open the address that "
                       "it printed, or start it with --allow-host NAME."};
  }
  if (!IsOwnOrigin(request)) return HttpRefusal{403, "Pages of other sites are not served."};
  if (request.method == "GET" || request.method == "HEAD") return std::nullopt;
  if (request.method != "POST") return HttpRefusal{405, "Only GET, HEAD and POST are served."};

  // No form can send this type, and no script of another site may without asking first.
  const std::string type = request.get_header_value("Content-Type");
  if ((type != "application/grpc-web+proto" && type != "application/grpc-web") ||
      request.has_header("Content-Encoding")) {
    return HttpRefusal{415, "A call must be uncompressed application/grpc-web+proto."};
  }
  // The HTTP library would read a chunked body of any size.
  size_t bytes = 0;
  if (request.has_header("Transfer-Encoding") ||
      !absl::SimpleAtoi(request.get_header_value("Content-Length"), &bytes)) {
    return HttpRefusal{411, "A call needs a Content-Length."};
  }
  if (bytes > kMaxDashboardRequestBytes) return HttpRefusal{413, "A call may be 16 KiB at most."};
  return std::nullopt;
}

}  // namespace monoslam
