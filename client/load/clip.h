#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"

namespace monoslam {

class Recording;

// The start of a recording, held in memory so that neither disk nor codec counts as delay. It plays
// forwards, then backwards, and so on, so that the camera never jumps.
class Clip {
 public:
  static constexpr size_t kMaxBytes = size_t{512} << 20;

  // Reads frames until they span `seconds` or fill kMaxBytes. It needs two.
  static absl::StatusOr<Clip> Read(Recording& recording, const Calibration& calibration,
                                   double seconds);

  const Calibration& calibration() const { return calibration_; }

  // The frame at any step of the endless playback, and the time from it to the next.
  const std::string& Jpeg(uint64_t step) const { return jpegs_[Index(step)]; }
  int64_t GapNs(uint64_t step) const;

 private:
  size_t Index(uint64_t step) const;

  Calibration calibration_;
  std::vector<std::string> jpegs_;
  std::vector<int64_t> gaps_ns_;  // One fewer.
};

}  // namespace monoslam
