#include "tests/server/service/raw_client.h"

#include <chrono>
#include <utility>

#include "common/image/jpeg.h"
#include "common/net/convert.h"

namespace monoslam {
namespace {

template <typename Request, typename Response>
absl::StatusOr<Response> CallUnary(v1::Slam::Stub& stub,
                                   grpc::Status (v1::Slam::Stub::*method)(grpc::ClientContext*,
                                                                          const Request&,
                                                                          Response*),
                                   [[maybe_unused]] const std::string& id) {
  grpc::ClientContext context;
  SetGenerousDeadline(context);
  Request request;
  if constexpr (requires { request.set_session_id(id); }) request.set_session_id(id);
  Response response;
  const grpc::Status status = (stub.*method)(&context, request, &response);
  if (!status.ok()) return FromGrpc(status);
  return response;
}

}  // namespace

void SetGenerousDeadline(grpc::ClientContext& context) {
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::minutes(2));
}

v1::Open OpenOf(const std::string& id) {
  return OpenOf(id, {LensModel::kPinhole, 64, 48, 50, 50, 31.5, 23.5, {}});
}

v1::Open OpenOf(const std::string& id, const Calibration& calibration) {
  v1::Open open;
  open.set_session_id(id);
  ToProto(calibration, open.mutable_calibration());
  open.set_delivery(v1::DELIVERY_LOSSLESS);
  return open;
}

v1::Frame FrameOf(int number, std::string jpeg) {
  v1::Frame frame;
  frame.set_number(number);
  frame.set_time_ns(number * kFramePeriodNs);
  frame.set_jpeg(std::move(jpeg));
  return frame;
}

v1::Frame GreyFrame(int number, uint8_t grey) {
  return FrameOf(number, EncodeJpeg(GreyImage(64, 48, grey).view(), 100).value());
}

RawRobot::RawRobot(const std::shared_ptr<grpc::Channel>& channel,
                   const std::string& id_in_metadata) {
  SetGenerousDeadline(context_);
  if (!id_in_metadata.empty()) context_.AddMetadata("x-session-id", id_in_metadata);
  stream_ = v1::Slam::NewStub(channel)->Track(&context_);
}

RawRobot::RawRobot(const std::shared_ptr<grpc::Channel>& channel, const v1::Open& open)
    : RawRobot(channel) {
  Send(open);
  opened_ = Receive().opened();
}

RawRobot::~RawRobot() { context_.TryCancel(); }

bool RawRobot::Send(const v1::Open& open) {
  v1::TrackRequest request;
  *request.mutable_open() = open;
  return stream_->Write(request);
}

bool RawRobot::Send(const v1::Frame& frame) {
  v1::TrackRequest request;
  *request.mutable_frame() = frame;
  return stream_->Write(request);
}

v1::TrackResponse RawRobot::Receive() {
  v1::TrackResponse response;
  stream_->Read(&response);
  return response;
}

v1::TrackResponse RawRobot::Ask(const v1::Frame& frame) {
  Send(frame);
  return Receive();
}

absl::Status RawRobot::Outcome() {
  for (v1::TrackResponse response; stream_->Read(&response);) {
  }
  return FromGrpc(stream_->Finish());
}

RawWatcher::RawWatcher(const std::shared_ptr<grpc::Channel>& channel, const std::string& id,
                       bool omit_map) {
  SetGenerousDeadline(context_);
  v1::WatchRequest request;
  request.set_session_id(id);
  request.set_omit_map(omit_map);
  stream_ = v1::Slam::NewStub(channel)->Watch(&context_, request);
  Next();
}

RawWatcher::~RawWatcher() { context_.TryCancel(); }

bool RawWatcher::Next() {
  last_.Clear();
  return stream_->Read(&last_);
}

absl::Status RawWatcher::Outcome() {
  while (Next()) {
  }
  return FromGrpc(stream_->Finish());
}

absl::StatusOr<v1::ListSessionsResponse> RawAdmin::List() {
  return CallUnary(*stub_, &v1::Slam::Stub::ListSessions, "");
}

absl::StatusOr<v1::GetSessionResponse> RawAdmin::Get(const std::string& id) {
  return CallUnary(*stub_, &v1::Slam::Stub::GetSession, id);
}

absl::Status RawAdmin::Reset(const std::string& id) {
  return CallUnary(*stub_, &v1::Slam::Stub::ResetSession, id).status();
}

absl::Status RawAdmin::Delete(const std::string& id) {
  return CallUnary(*stub_, &v1::Slam::Stub::DeleteSession, id).status();
}

}  // namespace monoslam
