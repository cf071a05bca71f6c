#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "common/net/endpoint.h"

namespace grpc {
class Channel;
class ClientContext;
class ServerBuilder;
class Status;
}  // namespace grpc

namespace monoslam {

// A token travels in this metadata, after the scheme.
inline constexpr char kTokenMetadata[] = "authorization";
inline constexpr char kTokenScheme[] = "Bearer ";

// Both ends ping a silent peer, and give the connection up if no reply comes. The server's
// tolerance for pings derives from the same figures, or it would hang up with `too_many_pings`.
struct Keepalive {
  absl::Duration interval = absl::Seconds(5);
  absl::Duration timeout = absl::Seconds(15);
};

struct ChannelOptions {
  // Whether to honour `grpc_proxy`, `https_proxy` and `http_proxy`. They are usually meant for the
  // web, and would send a robot's frames astray.
  bool use_proxy = false;
  Keepalive keepalive;
};

// A channel with a connection of its own, which it makes on first use. Every call carries the
// endpoint's token.
std::shared_ptr<grpc::Channel> OpenChannel(const Endpoint& server,
                                           const ChannelOptions& options = {});

// Gives one call a token, on a channel that has none. False if the token is not well formed.
bool AddToken(grpc::ClientContext& context, const std::string& token);

// The server's side of the same settings.
void ConfigureTransport(grpc::ServerBuilder& builder, const Keepalive& keepalive = {});

absl::Status FromGrpc(const grpc::Status& status);
grpc::Status ToGrpc(const absl::Status& status);

}  // namespace monoslam
