#include "client/uplink/track_call.h"

#include <grpcpp/channel.h>

#include <utility>

#include "common/net/channel.h"
#include "common/net/convert.h"
#include "common/net/session_id.h"
#include "monoslam/v1/slam.grpc.pb.h"

namespace monoslam {

// An operation's tag is the address of the member that it concerns.
struct TrackCall::Grpc {
  std::unique_ptr<v1::Slam::Stub> stub;
  grpc::CompletionQueue queue;
  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::TrackRequest, v1::TrackResponse>> stream;
  v1::TrackRequest request;
  v1::TrackResponse response;
  grpc::Status status;
  bool read_due = false;
};

TrackCall::TrackCall(const Endpoint& server, const v1::Open& open)
    : grpc_(std::make_unique<Grpc>()) {
  Grpc& call = *grpc_;
  *call.request.mutable_open() = open;
  call.stub = v1::Slam::NewStub(OpenChannel(server));
  call.context.AddMetadata(kSessionIdMetadata, open.session_id());
  call.stream = call.stub->PrepareAsyncTrack(&call.context, &call.queue);
  call.stream->StartCall(&call.stream);
}

TrackCall::~TrackCall() {
  Cancel();
  grpc_->queue.Shutdown();
  void* tag = nullptr;
  for (bool ok = false; grpc_->queue.Next(&tag, &ok);) {
  }
}

TrackCall::Event TrackCall::Next(absl::Duration timeout) {
  Grpc& call = *grpc_;
  const gpr_timespec deadline =
      gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                   gpr_time_from_millis(absl::ToInt64Milliseconds(timeout), GPR_TIMESPAN));
  while (true) {
    if (std::exchange(call.read_due, false)) call.stream->Read(&call.response, &call.response);
    void* tag = nullptr;
    bool ok = false;
    if (call.queue.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) {
      return Event::kTimeout;
    }
    if (tag == &call.status) return Event::kEnded;
    if (tag == &call.request) {
      // If a write fails, so does the read.
      if (ok) return Event::kWritable;
    } else if (!ok) {
      call.stream->Finish(&call.status, &call.status);
    } else {
      call.read_due = true;
      if (tag == &call.response) return Event::kResponse;
      call.stream->Write(call.request, &call.request);
    }
  }
}

v1::TrackResponse& TrackCall::response() { return grpc_->response; }

absl::Status TrackCall::status() const { return FromGrpc(grpc_->status); }

void TrackCall::Write(CapturedFrame& frame) {
  v1::Frame& message = *grpc_->request.mutable_frame();
  message.set_number(frame.number);
  message.set_time_ns(frame.time_ns);
  message.clear_odometry_from_base();
  if (frame.odometry_from_base)
    ToProto(*frame.odometry_from_base, message.mutable_odometry_from_base());
  // Only lent: gRPC has serialised the message when Write returns.
  message.mutable_jpeg()->swap(frame.jpeg);
  grpc_->stream->Write(grpc_->request, &grpc_->request);
  message.mutable_jpeg()->swap(frame.jpeg);
}

void TrackCall::CloseWrites() { grpc_->stream->WritesDone(&grpc_->request); }

void TrackCall::Cancel() { grpc_->context.TryCancel(); }

}  // namespace monoslam
