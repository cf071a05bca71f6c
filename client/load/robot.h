#pragma once

#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "client/load/clip.h"
#include "client/load/event_loop.h"
#include "client/load/load_run.h"
#include "monoslam/v1/slam.grpc.pb.h"

namespace monoslam {

// A live camera with a connection of its own. Unlike an Uplink it has no threads, so that hundreds
// fit one process. It belongs to its loop's thread, and must be idle when it is destroyed.
class LoadRobot {
 public:
  LoadRobot(const LoadPlan& plan, const Clip& clip, std::string session_id, EventLoop* loop);

  // Starts a stream, unless there is one.
  void Connect();
  // The frame is sent as soon as the stream can take it, unless a newer one comes first.
  void Offer(uint64_t step, double due_s);
  // Cuts the stream off as a broken link would, without counting that as an error.
  void Cut();
  // Ends the stream in order, after the waiting frame.
  void Close();

  bool opened() const { return opened_; }
  bool idle() const { return stream_ == nullptr; }
  const Clip& clip() const { return clip_; }

  // Call it when idle.
  RobotResult TakeResult();
  const absl::Status& first_error() const { return result_.first_error; }

 private:
  void OnWritten(bool ok);
  void OnRead(bool ok);
  void OnFinished();
  void Advance();
  void NoteError(const absl::Status& error);

  const Clip& clip_;
  EventLoop& loop_;
  const std::unique_ptr<v1::Slam::Stub> stub_;
  v1::TrackRequest open_;

  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::TrackRequest, v1::TrackResponse>> stream_;
  v1::TrackResponse response_;
  grpc::Status status_;
  std::optional<v1::TrackRequest> waiting_;
  bool opened_ = false;
  bool reading_ = false;
  bool writing_ = false;
  bool writable_ = false;
  bool cut_ = false;
  bool closing_ = false;
  double retry_s_ = 0;

  Tally tally_;
  RobotResult result_;

  EventLoop::Completion on_written_ = [this](bool ok) { OnWritten(ok); };
  EventLoop::Completion on_read_ = [this](bool ok) { OnRead(ok); };
  EventLoop::Completion on_finished_ = [this](bool) { OnFinished(); };
};

}  // namespace monoslam
