#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include "absl/time/time.h"
#include "server/service/metrics.h"
#include "server/session/session_table.h"

namespace monoslam {

// Bytes rather than messages, because gRPC reports a request that it cannot parse as if the client
// had finished in good order.
using TrackReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// How long a robot may stay silent, before `open` and after it.
struct StreamTimeouts {
  absl::Duration open;
  absl::Duration idle;
};

// Serves one Track call. The reactor owns itself.
TrackReactor* StartTrackStream(const grpc::CallbackServerContext& context, const Caller& caller,
                               SessionTable& sessions, Metrics& metrics,
                               const StreamTimeouts& timeouts);

}  // namespace monoslam
