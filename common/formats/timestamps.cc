#include "common/formats/timestamps.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "common/formats/file.h"
#include "common/formats/number.h"

namespace monoslam {
namespace {

// Zero if all stamps are the same.
long double MedianStep(std::span<const long double> stamps) {
  std::vector<long double> steps;
  for (size_t i = 1; i < stamps.size(); ++i) {
    if (stamps[i] != stamps[i - 1]) steps.push_back(std::abs(stamps[i] - stamps[i - 1]));
  }
  if (steps.empty()) return 0;
  const auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::nth_element(steps.begin(), middle, steps.end());
  return *middle;
}

long double UnitsPerSecond(std::span<const long double> stamps) {
  const long double step = MedianStep(stamps);
  const long double first = std::abs(stamps.front());
  const bool whole = std::ranges::all_of(stamps, [](long double s) { return s == std::floor(s); });
  for (const long double units : {1.0L, 1e3L, 1e6L}) {
    const long double seconds = first / units;
    if (seconds > 9e9L) continue;  // after the year 2255
    // Steps of several seconds are believed only of Unix times and of decimal seconds. Otherwise
    // 0, 5, 10 is a sensor at 200 Hz.
    const bool surely_this_unit = seconds > 1e9L || (units == 1 && !whole);
    if (step / units < (surely_this_unit ? 15 : 2)) return units;
  }
  return 1e9L;
}

}  // namespace

std::optional<std::vector<int64_t>> ToNanoseconds(std::span<const long double> stamps) {
  std::vector<int64_t> times_ns;
  if (stamps.empty()) return times_ns;
  const long double ns_per_unit = 1e9L / UnitsPerSecond(stamps);
  for (const long double stamp : stamps) {
    // Half the range, so that the difference of any two times fits as well.
    if (std::abs(stamp * ns_per_unit) > 4.6e18L) return std::nullopt;
    times_ns.push_back(std::llround(stamp * ns_per_unit));
  }
  return times_ns;
}

absl::StatusOr<std::vector<int64_t>> ReadTimes(const Table& table, size_t column) {
  std::vector<long double> stamps;
  for (const Table::Row& row : table.rows) {
    const std::optional<long double> stamp = ParseNumber<long double>(row.fields[column]);
    if (!stamp) return FileError(table.path, row.line, "time " + NotANumber(row.fields[column]));
    stamps.push_back(*stamp);
  }
  std::optional<std::vector<int64_t>> times_ns = ToNanoseconds(stamps);
  if (!times_ns) {
    return FileError(table.path, "a time is too large; use one of s, ms, us and ns throughout");
  }
  return *std::move(times_ns);
}

std::string FormatSeconds(int64_t time_ns) {
  const int64_t us = std::abs(time_ns / 1000) + (std::abs(time_ns % 1000) >= 500 ? 1 : 0);
  return absl::StrFormat("%s%d.%06d", time_ns < 0 && us > 0 ? "-" : "", us / 1000000, us % 1000000);
}

}  // namespace monoslam
