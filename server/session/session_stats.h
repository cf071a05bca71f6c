#pragma once

#include <optional>
#include <string>

#include "monoslam/v1/slam.pb.h"
#include "server/session/frame_processor.h"
#include "server/session/steady_time.h"

namespace monoslam {

// Counts what became of a session's frames. Not thread-safe.
class SessionStats {
 public:
  void CountArrival(bool dropped_another);
  // Returns a warning for the log if this is the session's first trouble of its kind. A camera
  // that spoils every frame would otherwise fill the disk.
  std::optional<std::string> Count(const ProcessedFrame& frame, SteadyTime arrival);
  // The pause before a new stream is no part of the rate.
  void BeginStream() { last_estimate_.reset(); }

  void Describe(v1::SessionInfo* info) const;
  // For the log.
  std::string Summary() const;

 private:
  v1::SessionCounts counts_;
  // One bit for each SkipReason.
  uint32_t refusals_seen_ = 0;
  bool bad_odometry_seen_ = false;
  std::optional<SteadyTime> last_estimate_;
  double period_ns_ = 0;
  double delay_ns_ = 0;
};

}  // namespace monoslam
