#include "server/session/frame_clock.h"

#include <algorithm>
#include <utility>

#include "absl/numeric/int128.h"

namespace monoslam {
namespace {

// A longer pause is a jump, unless the camera is always that slow. No motion model predicts across
// it, and the best hope is that the camera is still where it was.
constexpr int64_t kLongestPauseNs = 2'000'000'000;
// Even for a slow camera.
constexpr int64_t kLongestStepNs = 60'000'000'000;
// Two frames can be overtaken together. A third in a row means that the clock was set back.
constexpr int kStaleFramesOfAJump = 3;
constexpr size_t kOffsetsKept = 1 << 16;

bool IsStepOfAtMost(int64_t from_ns, int64_t to_ns, int64_t limit_ns) {
  return to_ns > from_ns && absl::int128(to_ns) - from_ns <= limit_ns;
}

}  // namespace

int64_t ClockHistory::StampOf(int64_t frame_time_ns) const {
  if (offsets.empty()) return frame_time_ns;
  auto offset = std::ranges::upper_bound(offsets, frame_time_ns, {}, &Offset::time_ns);
  if (offset != offsets.begin()) --offset;
  return static_cast<int64_t>(absl::int128(offset->stamp_ns) + frame_time_ns - offset->time_ns);
}

FrameClock::FrameClock(ClockHistory earlier) : history_(std::move(earlier)) {
  history_.time_ns += kLongestPauseNs;
}

std::optional<FrameClock::Tick> FrameClock::Advance(int64_t stamp_ns) {
  if (!stamp_ns_) return Accept(stamp_ns, 0, false);
  const int64_t last_ns = *stamp_ns_;

  const bool slow_camera = before_jump_ns_ &&
                           IsStepOfAtMost(*before_jump_ns_, last_ns, kLongestStepNs) &&
                           IsStepOfAtMost(last_ns, stamp_ns, kLongestStepNs);
  if (IsUsualStep(last_ns, stamp_ns) || slow_camera) {
    usual_step_ns_ = stamp_ns - last_ns;
    return Accept(stamp_ns, usual_step_ns_, false);
  }
  if (stamp_ns > last_ns || new_clock_) return Jump(stamp_ns);
  if (before_jump_ns_ && IsUsualStep(*before_jump_ns_, stamp_ns) && stamp_ns != last_ns) {
    return Accept(stamp_ns, usual_step_ns_, false);
  }

  stale_run_ = stale_run_ > 0 && stamp_ns > stale_ns_ && stamp_ns != last_ns ? stale_run_ + 1 : 1;
  stale_ns_ = stamp_ns;
  if (stale_run_ < kStaleFramesOfAJump) return std::nullopt;
  return Accept(stamp_ns, usual_step_ns_ * kStaleFramesOfAJump, true);
}

bool FrameClock::IsUsualStep(int64_t from_ns, int64_t to_ns) const {
  return IsStepOfAtMost(from_ns, to_ns,
                        std::clamp(3 * usual_step_ns_, kLongestPauseNs, kLongestStepNs));
}

FrameClock::Tick FrameClock::Jump(int64_t stamp_ns) {
  const std::optional<int64_t> before_ns = stamp_ns_;
  const Tick tick = Accept(stamp_ns, usual_step_ns_, true);
  before_jump_ns_ = before_ns;
  return tick;
}

FrameClock::Tick FrameClock::Accept(int64_t stamp_ns, int64_t step_ns, bool jumped) {
  history_.time_ns += step_ns;
  if (history_.offsets.empty() || history_.StampOf(history_.time_ns) != stamp_ns) {
    if (history_.offsets.size() >= kOffsetsKept) history_.offsets.pop_front();
    history_.offsets.push_back({history_.time_ns, stamp_ns});
  }
  stamp_ns_ = stamp_ns;
  before_jump_ns_.reset();
  stale_run_ = 0;
  new_clock_ = false;
  return {history_.time_ns, jumped};
}

}  // namespace monoslam
