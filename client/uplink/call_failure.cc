#include "client/uplink/call_failure.h"

#include <algorithm>
#include <array>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"

namespace monoslam {
namespace {

// Null unless a connection was made and failed in its handshake. gRPC tells that only in words.
const char* HandshakeProblem(const Endpoint& server, absl::string_view message) {
  if (!absl::StartsWith(message, "failed to connect")) return nullptr;
  if (absl::StrContains(message, "not in peer certificate")) {
    return "its certificate is for another name.\nDial a name that it lists, or renew it with "
           "`monoslam access DIR --host NAME`.";
  }
  if (absl::StrContains(message, "Ssl handshake failed")) {
    return "it shows no valid certificate from the authority in --tls-ca.\nPass the ca.crt that "
           "was "
           "made with the server's, and check this machine's clock. If the server has no TLS, "
           "leave the flag out.";
  }
  constexpr std::array kHangUps = {"Socket closed", "Connection reset", "Broken pipe",
                                   "Handshake failed", "Unwrap failed"};
  if (std::ranges::none_of(kHangUps,
                           [&](const char* words) { return absl::StrContains(message, words); })) {
    return nullptr;
  }
  if (server.authorities.empty()) return "it hung up.\nIf it uses TLS, pass --tls-ca FILE.";
  if (server.client_certificate.key.empty()) {
    return "it hung up, as it does if it wants a client certificate.\nPass --tls-cert and "
           "--tls-key.";
  }
  return "it hung up, as it does on a client certificate that its authority did not sign.\nCheck "
         "--tls-cert.";
}

}  // namespace

absl::Status ExplainCall(const Endpoint& server, const absl::Status& status) {
  if (status.ok()) return status;
  if (const char* const problem = HandshakeProblem(server, status.message())) {
    return {status.code(), absl::StrFormat("cannot connect to %s: %s", server.address, problem)};
  }
  const bool store_is_down = absl::StrContains(status.message(), "The store ");
  if ((absl::IsUnavailable(status) && !store_is_down) || absl::IsDeadlineExceeded(status) ||
      absl::IsUnimplemented(status)) {
    return {status.code(),
            absl::StrFormat("no Monoslam server answers at %s (%s).\n"
                            "Start monoslam-server there, or pass --server HOST:PORT.",
                            server.address, status.message())};
  }
  return {status.code(),
          absl::StrFormat("the server at %s says: %s", server.address, status.message())};
}

}  // namespace monoslam
