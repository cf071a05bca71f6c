#pragma once

#include <cstdint>
#include <optional>

namespace monoslam {

// Fits a live stream to its link. As in TCP Vegas, a round trip above the link's own means that
// frames are queueing, and fewer are let out. Where that costs frames, JPEG quality gives way, so
// that the rate comes back. Not thread-safe.
class Congestion {
 public:
  explicit Congestion(int max_window);

  // How many frames may be unanswered.
  int window() const { return window_; }
  // Points of JPEG quality to give up: 0 on a link that keeps up, and at most 60.
  int quality_cut() const { return quality_cut_; }

  // The camera has a frame. `replaced` says that the one before it was never sent.
  void OnFrame(bool replaced);

  // `network_ns` is the round trip without the time in the server. `ahead` is how many frames were
  // unanswered when this one left.
  void OnAnswer(int64_t network_ns, int ahead);

 private:
  const int max_window_;
  int window_;
  // Of a frame that waits behind no other.
  std::optional<int64_t> unloaded_ns_;

  int quality_cut_ = 0;
  // In the present period.
  int frames_ = 0;
  int lost_ = 0;
  bool answered_ = false;

  int calm_periods_ = 0;
};

}  // namespace monoslam
