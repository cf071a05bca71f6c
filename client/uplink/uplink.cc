#include "client/uplink/uplink.h"

#include <grpcpp/channel.h>

#include <utility>

#include "absl/strings/str_format.h"
#include "client/uplink/call_failure.h"
#include "common/net/convert.h"
#include "common/net/session_id.h"
#include "monoslam/v1/slam.grpc.pb.h"

namespace monoslam {

struct Uplink::Call {
  std::unique_ptr<v1::Slam::Stub> stub;
  grpc::ClientContext context;
  std::unique_ptr<grpc::ClientReaderWriter<v1::TrackRequest, v1::TrackResponse>> stream;
};

absl::StatusOr<std::unique_ptr<Uplink>> Uplink::Open(UplinkOptions options,
                                                     AnswerHandler on_answer) {
  if (options.session_id.empty()) options.session_id = RandomSessionId();
  // Checked here too, because gRPC aborts on metadata that is not printable ASCII.
  if (absl::Status id = CheckSessionId(options.session_id); !id.ok()) return id;
  std::unique_ptr<Uplink> uplink(new Uplink(std::move(options), std::move(on_answer)));
  if (absl::Status opened = uplink->Handshake(); !opened.ok()) return opened;
  uplink->writer_ = std::thread(&Uplink::WriteFrames, uplink.get());
  uplink->reader_ = std::thread(&Uplink::ReadAnswers, uplink.get());
  return uplink;
}

Uplink::Uplink(UplinkOptions options, AnswerHandler on_answer)
    : options_(std::move(options)),
      on_answer_(std::move(on_answer)),
      call_(std::make_unique<Call>()) {}

Uplink::~Uplink() {
  if (!reader_.joinable()) return;
  call_->context.TryCancel();
  JoinThreads();
}

absl::Status Uplink::Handshake() {
  v1::TrackRequest request;
  v1::Open& open = *request.mutable_open();
  open.set_session_id(options_.session_id);
  ToProto(options_.calibration, open.mutable_calibration());
  open.mutable_options()->insert(options_.tracker_options.begin(), options_.tracker_options.end());
  open.set_delivery(options_.lossless ? v1::DELIVERY_LOSSLESS : v1::DELIVERY_LIVE);
  open.set_omit_map(true);

  call_->stub = v1::Slam::NewStub(OpenChannel(options_.server));
  call_->context.AddMetadata(kSessionIdMetadata, options_.session_id);
  call_->stream = call_->stub->Track(&call_->context);
  call_->stream->Write(request);  // if it fails, so does the read
  v1::TrackResponse response;
  while (call_->stream->Read(&response)) {
    if (!response.has_opened()) continue;
    resumed_ = response.opened().resumed();
    return absl::OkStatus();
  }
  const absl::Status status = FromGrpc(call_->stream->Finish());
  return ExplainCall(options_.server, status.ok() ? absl::InternalError("no reply") : status);
}

bool Uplink::HasRoom() const { return !waiting_ || ended_; }

bool Uplink::WriterHasWork() const {
  return ended_ || (waiting_ ? in_flight_ < options_.max_in_flight : closing_);
}

bool Uplink::Send(CapturedFrame frame) {
  absl::MutexLock lock(&mutex_);
  if (options_.lossless) mutex_.Await(absl::Condition(this, &Uplink::HasRoom));
  if (waiting_ && !ended_) ++unsent_;
  waiting_ = std::move(frame);
  return !ended_;
}

std::optional<CapturedFrame> Uplink::TakeFrame() {
  absl::MutexLock lock(&mutex_, absl::Condition(this, &Uplink::WriterHasWork));
  if (ended_ || !waiting_) return std::nullopt;
  ++in_flight_;
  return std::exchange(waiting_, std::nullopt);
}

void Uplink::WriteFrames() {
  v1::TrackRequest request;
  while (std::optional<CapturedFrame> frame = TakeFrame()) {
    request.mutable_frame()->set_number(frame->number);
    request.mutable_frame()->set_time_ns(frame->time_ns);
    request.mutable_frame()->set_jpeg(std::move(frame->jpeg));
    if (!call_->stream->Write(request)) return;
  }
  call_->stream->WritesDone();
}

void Uplink::ReadAnswers() {
  v1::TrackResponse response;
  while (call_->stream->Read(&response)) {
    if (!response.has_estimate() && !response.has_skipped()) continue;
    on_answer_(response);
    absl::MutexLock lock(&mutex_);
    --in_flight_;
  }
  absl::MutexLock lock(&mutex_);
  ended_ = true;
}

void Uplink::JoinThreads() {
  {
    absl::MutexLock lock(&mutex_);
    closing_ = true;
  }
  writer_.join();
  reader_.join();
}

absl::Status Uplink::Finish() {
  JoinThreads();
  const absl::Status status = FromGrpc(call_->stream->Finish());
  absl::MutexLock lock(&mutex_);
  if (status.ok() && in_flight_ == 0 && !waiting_) return status;
  return {status.ok() ? absl::StatusCode::kDataLoss : status.code(),
          absl::StrFormat("the stream to %s ended early: %s", options_.server.address,
                          status.ok() ? "frames were left unanswered" : status.message())};
}

uint64_t Uplink::unsent() const {
  absl::MutexLock lock(&mutex_);
  return unsent_;
}

}  // namespace monoslam
