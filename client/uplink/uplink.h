#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "client/camera/captured_frame.h"
#include "common/geometry/calibration.h"
#include "common/net/channel.h"

namespace monoslam {
namespace v1 {
class TrackResponse;
}

struct UplinkOptions {
  Endpoint server;
  // A random one if empty.
  std::string session_id;
  Calibration calibration;
  std::map<std::string, std::string> tracker_options;
  // Whether Send waits for the server, or replaces the frame that is still waiting.
  bool lossless = false;
  // Frames sent but not yet answered. Beyond this a slow link would only fill buffers with frames
  // that are stale on arrival. Eight keep 30 Hz flowing over a round trip of a quarter second.
  int max_in_flight = 8;
};

// A robot's Track stream. Send and Finish belong to one thread.
class Uplink {
 public:
  // Gets the estimate or refusal of each frame that was sent, in order, on the uplink's own thread.
  using AnswerHandler = std::function<void(const v1::TrackResponse&)>;

  // Returns once the server has accepted the session.
  static absl::StatusOr<std::unique_ptr<Uplink>> Open(UplinkOptions options,
                                                      AnswerHandler on_answer);
  // Without Finish, abandons the frames that are under way.
  ~Uplink();

  const std::string& session_id() const { return options_.session_id; }
  // Whether the session existed before.
  bool resumed() const { return resumed_; }

  // False once the stream has ended. Finish then says why.
  bool Send(CapturedFrame frame);

  // Waits for the remaining answers and closes the stream. Call it once.
  absl::Status Finish();

  // Frames of a live stream that gave way to a newer one before they were sent.
  uint64_t unsent() const;

 private:
  struct Call;

  Uplink(UplinkOptions options, AnswerHandler on_answer);

  absl::Status Handshake();
  void WriteFrames();
  void ReadAnswers();
  // Empty when there is nothing more to write.
  std::optional<CapturedFrame> TakeFrame();
  void JoinThreads();

  bool HasRoom() const ABSL_SHARED_LOCKS_REQUIRED(mutex_);
  bool WriterHasWork() const ABSL_SHARED_LOCKS_REQUIRED(mutex_);

  const UplinkOptions options_;
  const AnswerHandler on_answer_;
  const std::unique_ptr<Call> call_;
  bool resumed_ = false;

  mutable absl::Mutex mutex_;
  std::optional<CapturedFrame> waiting_ ABSL_GUARDED_BY(mutex_);
  int in_flight_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t unsent_ ABSL_GUARDED_BY(mutex_) = 0;
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  bool ended_ ABSL_GUARDED_BY(mutex_) = false;

  std::thread writer_;
  std::thread reader_;
};

}  // namespace monoslam
