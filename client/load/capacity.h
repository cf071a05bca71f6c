#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/load/load_run.h"

namespace monoslam {

// The defaults cannot be missed.
struct LoadLimits {
  double max_p99_ms = 0;  // 0 means none.
  double max_dropped_share = 1;
  double min_tracked_share = 0;

  bool operator==(const LoadLimits&) const = default;
};

// A phrase for each limit that the run missed. Any error is a miss too.
std::vector<std::string> MissedLimits(const LoadResult& result, const LoadLimits& limits);

// The largest number of sessions that `holds`, or 0, found by doubling from `first` and then
// halving the gap. It tries none above `most`, and stops at the first failure of `holds`.
absl::StatusOr<int> FindCapacity(int first, int most,
                                 const std::function<absl::StatusOr<bool>(int sessions)>& holds);

}  // namespace monoslam
