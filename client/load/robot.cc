#include "client/load/robot.h"

#include <grpcpp/channel.h>

#include <cmath>

#include "common/net/channel.h"
#include "common/net/convert.h"
#include "common/net/session_id.h"

namespace monoslam {

LoadRobot::LoadRobot(const LoadPlan& plan, const Clip& clip, std::string session_id,
                     EventLoop* loop)
    : clip_(clip), loop_(*loop), stub_(v1::Slam::NewStub(OpenChannel(plan.server))) {
  v1::Open& open = *open_.mutable_open();
  open.set_session_id(session_id);
  ToProto(clip.calibration(), open.mutable_calibration());
  open.set_delivery(v1::DELIVERY_LIVE);
  open.set_omit_map(true);
  result_.session_id = std::move(session_id);
}

void LoadRobot::Connect() {
  if (!idle()) return;
  context_ = std::make_unique<grpc::ClientContext>();
  context_->AddMetadata(kSessionIdMetadata, result_.session_id);
  // The headers leave with the first message, so that starting the call completes nothing.
  context_->set_initial_metadata_corked(true);
  stream_ = stub_->AsyncTrack(context_.get(), loop_.queue(), nullptr);
  reading_ = writing_ = writable_ = true;
  stream_->Write(open_, &on_written_);
  stream_->Read(&response_, &on_read_);
}

void LoadRobot::Offer(uint64_t step, double due_s) {
  tally_.Due(step, due_s);
  v1::Frame& frame = *waiting_.emplace().mutable_frame();
  frame.set_number(step);
  frame.set_time_ns(std::llround(due_s * 1e9));
  frame.set_jpeg(clip_.Jpeg(step));
  if (!idle()) {
    if (reading_) Advance();
  } else if (due_s >= retry_s_) {
    Connect();
  }
}

void LoadRobot::Cut() {
  if (idle()) return;
  cut_ = true;
  writable_ = false;
  context_->TryCancel();
}

void LoadRobot::Close() {
  closing_ = true;
  if (reading_) Advance();
}

void LoadRobot::Advance() {
  if (writing_) return;
  if (!reading_) {
    stream_->Finish(&status_, &on_finished_);
  } else if (writable_ && waiting_) {
    writing_ = true;
    stream_->Write(*waiting_, &on_written_);
    waiting_.reset();
  } else if (writable_ && closing_) {
    writing_ = true;
    writable_ = false;
    stream_->WritesDone(&on_written_);
  }
}

void LoadRobot::OnWritten(bool ok) {
  writing_ = false;
  writable_ &= ok;
  Advance();
}

void LoadRobot::OnRead(bool ok) {
  if (!ok) {
    reading_ = false;
    Advance();
    return;
  }
  if (response_.has_opened()) {
    result_.reconnects += std::exchange(opened_, true) ? 1 : 0;
  } else if (response_.has_estimate()) {
    const bool tracked = response_.estimate().state() == v1::TRACKING_STATE_TRACKING;
    tally_.Settle(response_.estimate().frame_number(),
                  tracked ? FrameFate::kTracked : FrameFate::kUntracked, loop_.now_s());
  } else if (response_.has_skipped() && response_.skipped().reason() != v1::SKIP_REASON_DROPPED) {
    tally_.Settle(response_.skipped().frame_number(), FrameFate::kRefused, loop_.now_s());
    NoteError(absl::InvalidArgumentError("a frame was refused: " + response_.skipped().message()));
  }
  stream_->Read(&response_, &on_read_);
}

void LoadRobot::OnFinished() {
  constexpr double kRetryPauseS = 0.2;
  stream_.reset();
  if (std::exchange(cut_, false) || status_.ok()) return;
  NoteError(FromGrpc(status_));
  retry_s_ = loop_.now_s() + kRetryPauseS;
}

void LoadRobot::NoteError(const absl::Status& error) {
  ++result_.errors;
  result_.first_error.Update(error);
}

RobotResult LoadRobot::TakeResult() {
  tally_.GiveUp(loop_.now_s());
  result_.frames = tally_.frames();
  return std::move(result_);
}

}  // namespace monoslam
