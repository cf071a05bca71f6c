#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "client/camera/captured_frame.h"
#include "common/net/endpoint.h"

namespace monoslam {
namespace v1 {
class Open;
class TrackResponse;
}  // namespace v1

// One Track call, on a connection of its own: after an outage, an old connection would still be
// waiting out TCP's back-off. Next belongs to one thread; the rest may be called from any.
class TrackCall {
 public:
  enum class Event { kWritable, kResponse, kEnded, kTimeout };

  TrackCall(const Endpoint& server, const v1::Open& open);
  // Cancels the call if it has not ended.
  ~TrackCall();

  // Do not call it after kEnded.
  Event Next(absl::Duration timeout);
  // After kResponse, until the next call of Next.
  v1::TrackResponse& response();
  // After kEnded.
  absl::Status status() const;

  // One of these may follow each kWritable. They do not wait.
  void Write(CapturedFrame& frame);
  void CloseWrites();

  void Cancel();

 private:
  struct Grpc;
  const std::unique_ptr<Grpc> grpc_;
};

}  // namespace monoslam
