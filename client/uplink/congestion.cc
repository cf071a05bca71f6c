#include "client/uplink/congestion.h"

#include <algorithm>

namespace monoslam {
namespace {

// Above the usual jitter of Wi-Fi.
constexpr int64_t kQueueingNs = 50'000'000;
constexpr int kFramesInAPeriod = 15;
constexpr int kLargestCut = 60;

}  // namespace

Congestion::Congestion(int max_window)
    : max_window_(max_window), window_(std::min(3, max_window)) {}

void Congestion::OnFrame(bool replaced) {
  // With the window wide open, the limit is distance or the server, and smaller frames won't help.
  if (replaced && window_ < max_window_) ++lost_;
  if (++frames_ < kFramesInAPeriod) return;
  calm_periods_ = lost_ == 0 ? calm_periods_ + 1 : 0;
  // Down fast and up slowly, because each try at a higher quality may cost frames.
  // A link that is down says nothing about its bandwidth.
  if (lost_ > 1 && answered_) quality_cut_ = std::min(quality_cut_ + 3 * lost_, kLargestCut);
  if (calm_periods_ >= 3) quality_cut_ = std::max(quality_cut_ - 3, 0);
  frames_ = lost_ = 0;
  answered_ = false;
}

void Congestion::OnAnswer(int64_t network_ns, int ahead) {
  answered_ = true;
  // A frame that travelled alone measures the link anew, which may have become slower.
  unloaded_ns_ = ahead == 0 ? network_ns : std::min(network_ns, unloaded_ns_.value_or(network_ns));
  const int64_t queued_ns = network_ns - *unloaded_ns_;
  if (queued_ns > kQueueingNs) {
    window_ = std::clamp(ahead, 1, window_);
  } else if (queued_ns < kQueueingNs / 2 && ahead + 1 >= window_) {
    window_ = std::min(window_ + 1, max_window_);
  }
}

}  // namespace monoslam
