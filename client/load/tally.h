#pragma once

#include <cstdint>
#include <deque>
#include <vector>

namespace monoslam {

enum class FrameFate : uint8_t {
  kTracked,
  kUntracked,  // It got an estimate without a pose.
  kDropped,    // It gave way to a newer frame, in the robot or the server, or its stream broke.
  kRefused,
};

// Times are seconds since the run began.
struct FrameRecord {
  double due_s = 0;
  double delay_s = 0;
  FrameFate fate = FrameFate::kDropped;
};

// What became of one robot's frames. A frame's delay runs from when it was due until the robot
// hears of it or of a later one. So dropped frames have a delay too, and a stall shows in all the
// frames that it held up, however few of them are tracked afterwards.
class Tally {
 public:
  // Numbers must increase.
  void Due(uint64_t number, double due_s) { open_.push_back({number, due_s}); }

  // An estimate or a refusal came. Earlier frames that are still open were dropped.
  void Settle(uint64_t number, FrameFate fate, double now_s);

  // No more answers will come.
  void GiveUp(double now_s) { Settle(UINT64_MAX, FrameFate::kDropped, now_s); }

  const std::vector<FrameRecord>& frames() const { return frames_; }

 private:
  struct OpenFrame {
    uint64_t number;
    double due_s;
  };

  std::deque<OpenFrame> open_;
  std::vector<FrameRecord> frames_;
};

// sent = answered + dropped + refused. Shares are of the frames sent, and 0 if there are none.
struct FrameSummary {
  uint64_t sent = 0;
  uint64_t answered = 0;
  uint64_t tracked = 0;
  uint64_t dropped = 0;
  uint64_t refused = 0;
  double dropped_share = 0;
  // Of those answered.
  double tracked_share = 0;
  // By nearest rank.
  double p50_ms = 0;
  double p90_ms = 0;
  double p99_ms = 0;
  double max_ms = 0;
};

FrameSummary Summarise(const std::vector<FrameRecord>& frames);

}  // namespace monoslam
