#include "client/cli/server_client.h"

#include <grpcpp/channel.h>

#include <chrono>

#include "client/uplink/call_failure.h"
#include "common/net/channel.h"
#include "common/net/session_id.h"
#include "monoslam/v1/slam.grpc.pb.h"

namespace monoslam {
namespace {

using Stub = v1::Slam::Stub;

constexpr std::chrono::seconds kCallDeadline(30);

template <typename Request>
absl::Status NameSession(const std::string& id, Request& request, grpc::ClientContext& context) {
  if (absl::Status valid = CheckSessionId(id); !valid.ok()) {
    return UsageError(std::string(valid.message()));
  }
  request.set_session_id(id);
  context.AddMetadata(kSessionIdMetadata, id);
  return absl::OkStatus();
}

template <typename Request, typename Response>
absl::StatusOr<Response> CallOnce(const Endpoint& server, Stub stub,
                                  grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                               Response*),
                                  const std::string& session_id = "") {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kCallDeadline);
  Request request;
  if constexpr (requires { request.session_id(); }) {
    if (absl::Status named = NameSession(session_id, request, context); !named.ok()) return named;
  }
  Response response;
  const absl::Status status = FromGrpc((stub.*method)(&context, request, &response));
  if (!status.ok()) return ExplainCall(server, status);
  return response;
}

}  // namespace

ServerClient::ServerClient(const Endpoint& server)
    : server_(server), channel_(OpenChannel(server)) {}

absl::StatusOr<v1::ListSessionsResponse> ServerClient::ListSessions() const {
  return CallOnce(server_, Stub(channel_), &Stub::ListSessions);
}

absl::StatusOr<v1::GetSessionResponse> ServerClient::GetSession(const std::string& id) const {
  return CallOnce(server_, Stub(channel_), &Stub::GetSession, id);
}

absl::Status ServerClient::ResetSession(const std::string& id) const {
  return CallOnce(server_, Stub(channel_), &Stub::ResetSession, id).status();
}

absl::Status ServerClient::DeleteSession(const std::string& id) const {
  return CallOnce(server_, Stub(channel_), &Stub::DeleteSession, id).status();
}

absl::Status ServerClient::WatchPoses(
    const std::string& id, const std::function<bool(const v1::WatchResponse&)>& on_update) const {
  grpc::ClientContext context;
  v1::WatchRequest request;
  if (absl::Status named = NameSession(id, request, context); !named.ok()) return named;
  request.set_omit_map(true);
  Stub stub(channel_);
  const auto stream = stub.Watch(&context, request);
  for (v1::WatchResponse response; stream->Read(&response);) {
    if (on_update(response)) continue;
    context.TryCancel();
    return absl::OkStatus();
  }
  return ExplainCall(server_, FromGrpc(stream->Finish()));
}

}  // namespace monoslam
