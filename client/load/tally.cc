#include "client/load/tally.h"

#include <algorithm>

namespace monoslam {

void Tally::Settle(uint64_t number, FrameFate fate, double now_s) {
  for (; !open_.empty() && open_.front().number <= number; open_.pop_front()) {
    const OpenFrame& frame = open_.front();
    frames_.push_back(
        {frame.due_s, now_s - frame.due_s, frame.number == number ? fate : FrameFate::kDropped});
  }
}

FrameSummary Summarise(const std::vector<FrameRecord>& frames) {
  FrameSummary summary;
  if (frames.empty()) return summary;
  const auto count = [&](FrameFate fate) {
    return static_cast<uint64_t>(std::ranges::count(frames, fate, &FrameRecord::fate));
  };
  const auto share = [](uint64_t part, uint64_t whole) {
    return whole == 0 ? 0 : static_cast<double>(part) / static_cast<double>(whole);
  };
  summary.sent = frames.size();
  summary.tracked = count(FrameFate::kTracked);
  summary.answered = summary.tracked + count(FrameFate::kUntracked);
  summary.dropped = count(FrameFate::kDropped);
  summary.refused = count(FrameFate::kRefused);
  summary.dropped_share = share(summary.dropped, summary.sent);
  summary.tracked_share = share(summary.tracked, summary.answered);

  std::vector<double> delays_ms;
  delays_ms.reserve(frames.size());
  for (const FrameRecord& frame : frames) delays_ms.push_back(1e3 * frame.delay_s);
  std::ranges::sort(delays_ms);
  const auto percentile = [&](size_t percent) {
    return delays_ms[(delays_ms.size() * percent + 99) / 100 - 1];
  };
  summary.p50_ms = percentile(50);
  summary.p90_ms = percentile(90);
  summary.p99_ms = percentile(99);
  summary.max_ms = delays_ms.back();
  return summary;
}

}  // namespace monoslam
