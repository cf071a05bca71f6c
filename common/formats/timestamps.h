#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/formats/table.h"

namespace monoslam {

// Turns stamps in s, ms, us or ns into nanoseconds. The unit is the one that gives a sensor's rate.
// Empty if a time does not fit 64 bits. A `long double` holds today's date to the nanosecond.
std::optional<std::vector<int64_t>> ToNanoseconds(std::span<const long double> stamps);

// One column as nanoseconds. Every row must have that column.
absl::StatusOr<std::vector<int64_t>> ReadTimes(const Table& table, size_t column);

// Seconds, rounded to the microsecond: "1305031102.175304".
std::string FormatSeconds(int64_t time_ns);

}  // namespace monoslam
