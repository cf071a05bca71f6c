#include "client/load/clip.h"

#include <algorithm>

#include "client/camera/recording.h"

namespace monoslam {

absl::StatusOr<Clip> Clip::Read(Recording& recording, const Calibration& calibration,
                                double seconds) {
  // A clock that jumps must neither stall the robots nor flood the server.
  constexpr int64_t kLeastGapNs = 1'000'000;
  constexpr int64_t kMostGapNs = 2'000'000'000;

  Clip clip;
  clip.calibration_ = calibration;
  size_t bytes = 0;
  double span_s = 0;
  int64_t previous_ns = 0;
  while (span_s < seconds && bytes < kMaxBytes) {
    std::optional<absl::StatusOr<CapturedFrame>> frame = recording.Next();
    if (!frame) break;
    if (!frame->ok()) return frame->status();
    if (!clip.jpegs_.empty()) {
      clip.gaps_ns_.push_back(std::clamp((*frame)->time_ns - previous_ns, kLeastGapNs, kMostGapNs));
      span_s += static_cast<double>(clip.gaps_ns_.back()) * 1e-9;
    }
    previous_ns = (*frame)->time_ns;
    bytes += (*frame)->jpeg.size();
    clip.jpegs_.push_back(std::move((*frame)->jpeg));
  }
  if (clip.gaps_ns_.empty()) {
    return absl::InvalidArgumentError("a recording needs at least two frames to have a rate");
  }
  return clip;
}

size_t Clip::Index(uint64_t step) const {
  const size_t period = 2 * gaps_ns_.size();
  return std::min(step % period, period - step % period);
}

int64_t Clip::GapNs(uint64_t step) const {
  return gaps_ns_[std::min(Index(step), Index(step + 1))];
}

}  // namespace monoslam
