#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include "server/session/session_table.h"

namespace monoslam {

// Bytes rather than messages, because gRPC reports a request that it cannot parse as if the client
// had finished in good order.
using TrackReactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

// Serves one Track call. The reactor owns itself.
TrackReactor* StartTrackStream(const grpc::CallbackServerContext& context, SessionTable& sessions);

}  // namespace monoslam
