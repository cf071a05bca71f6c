#pragma once

#include <cstdint>
#include <deque>
#include <optional>

namespace monoslam {

// How a FrameClock's time has related to the senders' timestamps.
struct ClockHistory {
  // From `time_ns` on, the two ran in step.
  struct Offset {
    int64_t time_ns = 0;
    int64_t stamp_ns = 0;
  };

  // The stamp of the frame that was given this time. Without offsets, the time itself.
  int64_t StampOf(int64_t frame_time_ns) const;

  // Of the newest frame.
  int64_t time_ns = 0;
  std::deque<Offset> offsets;
};

// Turns the senders' timestamps, which may repeat, run backwards or jump, into the strictly
// increasing time that a tracker needs. That time starts at 0, and follows the sender's steps
// exactly. Across a jump it advances by one usual step.
class FrameClock {
 public:
  struct Tick {
    int64_t time_ns = 0;
    bool jumped = false;
  };

  FrameClock() = default;
  // Goes on a little after an earlier clock stopped.
  explicit FrameClock(ClockHistory earlier);

  // Empty for a stale frame, which must be skipped.
  std::optional<Tick> Advance(int64_t stamp_ns);

  // The next stamp may come from another clock, so it is never stale.
  void ExpectNewClock() { new_clock_ = true; }

  const ClockHistory& history() const { return history_; }

 private:
  bool IsUsualStep(int64_t from_ns, int64_t to_ns) const;
  Tick Jump(int64_t stamp_ns);
  Tick Accept(int64_t stamp_ns, int64_t step_ns, bool jumped);

  ClockHistory history_;
  int64_t usual_step_ns_ = 33'333'333;
  bool new_clock_ = false;
  // The last stamp that was accepted.
  std::optional<int64_t> stamp_ns_;
  // The one before it, if there was a jump between them: the jump may be a single wild stamp.
  std::optional<int64_t> before_jump_ns_;
  // The last of the stale stamps that have come in a row, each later than the one before.
  int64_t stale_ns_ = 0;
  int stale_run_ = 0;
};

}  // namespace monoslam
