#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "monoslam/v1/track.pb.h"
#include "server/session/estimator.h"
#include "server/session/feed.h"
#include "server/session/frame_clock.h"

namespace monoslam {

struct ProcessedFrame {
  // An estimate without map changes, or a refusal.
  v1::TrackResponse response;
  MapChanges map_changes;
  bool flawed = false;
  bool clock_jumped = false;
  bool repaired = false;
};

// Takes one session's frames from JPEG to answer. Not thread-safe.
class FrameProcessor {
 public:
  FrameProcessor(const Calibration& calibration, std::unique_ptr<Estimator> estimator);

  // A bad frame gets a refusal and changes nothing. Fails, or throws, only if the tracker does.
  absl::StatusOr<ProcessedFrame> Process(const ArrivedFrame& arrived);

  void BeginStream() { clock_.ExpectNewClock(); }
  void Reset() { estimator_->Reset(); }

  // The last frame that the tracker saw.
  const std::optional<v1::FrameStamp>& last_frame() const { return last_frame_; }

 private:
  const int width_;
  const int height_;
  const std::unique_ptr<Estimator> estimator_;
  FrameClock clock_;
  std::optional<v1::FrameStamp> last_frame_;
};

}  // namespace monoslam
