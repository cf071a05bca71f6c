#include "client/load/capacity.h"

#include <algorithm>

#include "absl/strings/str_format.h"

namespace monoslam {

std::vector<std::string> MissedLimits(const LoadResult& result, const LoadLimits& limits) {
  const FrameSummary& total = result.total;
  std::vector<std::string> missed;
  if (result.errors > 0) {
    missed.push_back(absl::StrFormat("%d error%s, the first: %s", result.errors,
                                     result.errors == 1 ? "" : "s", result.first_error.message()));
  }
  if (total.answered == 0) missed.emplace_back("no frame was answered");
  if (limits.max_p99_ms > 0 && total.p99_ms > limits.max_p99_ms) {
    missed.push_back(absl::StrFormat("the 99th percentile of delay is %.1f ms, above %g",
                                     total.p99_ms, limits.max_p99_ms));
  }
  if (total.dropped_share > limits.max_dropped_share) {
    missed.push_back(absl::StrFormat("the dropped share is %.3f, above %g", total.dropped_share,
                                     limits.max_dropped_share));
  }
  if (total.tracked_share < limits.min_tracked_share) {
    missed.push_back(absl::StrFormat("the tracked share is %.3f, below %g", total.tracked_share,
                                     limits.min_tracked_share));
  }
  return missed;
}

absl::StatusOr<int> FindCapacity(int first, int most,
                                 const std::function<absl::StatusOr<bool>(int sessions)>& holds) {
  int held = 0;
  int failed = most + 1;
  for (int sessions = std::min(first, most); failed - held > 1;) {
    const absl::StatusOr<bool> verdict = holds(sessions);
    if (!verdict.ok()) return verdict.status();
    (*verdict ? held : failed) = sessions;
    sessions = failed > most ? std::min(2 * held, most) : (held + failed) / 2;
  }
  return held;
}

}  // namespace monoslam
