#include "server/service/slam_service.h"

#include <utility>

#include "common/net/channel.h"

namespace monoslam {
namespace {

grpc::ServerUnaryReactor* ReplyNow(grpc::CallbackServerContext* context,
                                   const absl::Status& status) {
  grpc::ServerUnaryReactor* const reply = context->DefaultReactor();
  reply->Finish(ToGrpc(status));
  return reply;
}

}  // namespace

TrackReactor* SlamService::Track(Context* context) {
  return StartTrackStream(*context, access_.Identify(*context), sessions_, metrics_, timeouts_);
}

WatchReactor* SlamService::Watch(Context* context, const v1::WatchRequest* request) {
  return StartWatchStream(*request, access_.Identify(*context), sessions_, watcher_quota_);
}

SlamService::Reply* SlamService::ListSessions(Context* context,
                                              const v1::ListSessionsRequest* /*request*/,
                                              v1::ListSessionsResponse* response) {
  const Caller caller = access_.Identify(*context);
  for (const auto& session : sessions_.List()) {
    if (caller.MayUse(session->spec().owner)) *response->add_sessions() = session->Info();
  }
  return ReplyNow(context, absl::OkStatus());
}

SlamService::Reply* SlamService::GetSession(Context* context, const v1::GetSessionRequest* request,
                                            v1::GetSessionResponse* response) {
  const auto session = sessions_.Find(request->session_id(), access_.Identify(*context));
  if (!session.ok()) return ReplyNow(context, session.status());
  *response->mutable_session() = (*session)->Info();
  if (auto estimate = (*session)->NewestEstimate()) {
    *response->mutable_estimate() = *std::move(estimate);
  }
  return ReplyNow(context, absl::OkStatus());
}

SlamService::Reply* SlamService::ResetSession(Context* context,
                                              const v1::ResetSessionRequest* request,
                                              v1::ResetSessionResponse* /*response*/) {
  const auto session = sessions_.Find(request->session_id(), access_.Identify(*context));
  if (!session.ok()) return ReplyNow(context, session.status());
  Reply* const reply = context->DefaultReactor();
  (*session)->Reset([reply] { reply->Finish(grpc::Status::OK); });
  return reply;
}

SlamService::Reply* SlamService::DeleteSession(Context* context,
                                               const v1::DeleteSessionRequest* request,
                                               v1::DeleteSessionResponse* /*response*/) {
  return ReplyNow(context, sessions_.Delete(request->session_id(), access_.Identify(*context)));
}

}  // namespace monoslam
