#include "server/service/listener_credentials.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>

#include <span>
#include <string>
#include <string_view>

#include "common/net/channel.h"

namespace monoslam {
namespace {

struct Gate {
  const Access& access;
  Metrics& metrics;
};

std::string_view SliceText(const grpc_slice& slice) {
  return {reinterpret_cast<const char*>(GRPC_SLICE_START_PTR(slice)), GRPC_SLICE_LENGTH(slice)};
}

void JudgeCall(void* state, grpc_auth_context* /*connection*/, const grpc_metadata* metadata,
               size_t count, grpc_process_auth_metadata_done_cb done, void* call) {
  const Gate& gate = *static_cast<const Gate*>(state);
  std::string_view method;
  std::string_view authorization;
  int tokens = 0;
  for (const grpc_metadata& entry : std::span(metadata, count)) {
    if (SliceText(entry.key) == ":path") method = SliceText(entry.value);
    if (SliceText(entry.key) != kTokenMetadata) continue;
    authorization = SliceText(entry.value);
    ++tokens;
  }
  // Otherwise one token could admit the call, and another identify it.
  const absl::Status verdict = tokens > 1 ? absl::UnauthenticatedError("Send only one token.")
                                          : gate.access.Admit(method, authorization);
  gate.metrics.CountAdmission(verdict);
  done(call, nullptr, 0, nullptr, 0, static_cast<grpc_status_code>(verdict.code()),
       std::string(verdict.message()).c_str());
}

grpc_server_credentials* TransportCredentials(const Access& access) {
  const KeyPair& own = access.certificate();
  if (own.key.empty()) return grpc_insecure_server_credentials_create();
  grpc_ssl_pem_key_cert_pair pair = {own.key.c_str(), own.certificate.c_str()};
  const bool mutual = !access.client_authorities().empty();
  return grpc_ssl_server_credentials_create_ex(
      mutual ? access.client_authorities().c_str() : nullptr, &pair, 1,
      mutual ? GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY
             : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE,
      nullptr);
}

// On gRPC's C interface, because the C++ one takes a metadata processor only together with TLS.
class GatedCredentials final : public grpc::ServerCredentials {
 public:
  explicit GatedCredentials(const Gate& gate) : gate_(gate) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override {
    grpc_server_credentials* const credentials = TransportCredentials(gate_.access);
    if (gate_.access.has_tokens()) {
      const auto destroy = [](void* state) { delete static_cast<Gate*>(state); };
      grpc_server_credentials_set_auth_metadata_processor(credentials,
                                                          {JudgeCall, destroy, new Gate(gate_)});
    }
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  Gate gate_;
};

}  // namespace

std::shared_ptr<grpc::ServerCredentials> ListenerCredentials(const Access& access,
                                                             Metrics& metrics) {
  return std::make_shared<GatedCredentials>(Gate{access, metrics});
}

}  // namespace monoslam
