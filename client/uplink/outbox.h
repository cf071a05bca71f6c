#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "client/camera/captured_frame.h"
#include "client/uplink/congestion.h"

namespace monoslam {

// The frames of a stream that have no answer yet, and which of them may leave. Not thread-safe.
class Outbox {
 public:
  using Time = std::chrono::steady_clock::time_point;

  struct Sent {
    CapturedFrame frame;
    Time left;
    // Frames that were unanswered then.
    int ahead = 0;
  };

  Outbox(bool lossless, int max_in_flight);

  bool has_waiting() const { return !waiting_.empty(); }
  bool empty() const { return waiting_.empty() && sent_.empty(); }
  // When the oldest unanswered frame left.
  std::optional<Time> oldest() const;

  // On a live stream, replaces the frame that still waits.
  void Add(CapturedFrame frame, bool connected);

  // The next frame, if it may leave. It then counts as sent.
  CapturedFrame* Depart(Time now);

  // The oldest frame has its answer. `server_ns` is the server's share of the time, if it said.
  std::optional<Sent> Answer(Time now, std::optional<int64_t> server_ns);

  // Settles the frames of a broken stream. Returns those up to `last_seen`, which reached the
  // tracker. The rest are sent again on a lossless stream, and are too old for a live one.
  std::vector<CapturedFrame> Resume(const std::optional<CapturedFrame>& last_seen);

  // Frames that will never have an answer.
  uint64_t lost() const { return lost_; }
  int quality_cut() const { return congestion_.quality_cut(); }

 private:
  const bool lossless_;
  const int max_in_flight_;
  Congestion congestion_;
  std::deque<CapturedFrame> waiting_;
  std::deque<Sent> sent_;
  uint64_t lost_ = 0;
};

}  // namespace monoslam
