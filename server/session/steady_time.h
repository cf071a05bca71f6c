#pragma once

#include <chrono>
#include <cstdint>

namespace monoslam {

// Delays and expiry use this clock, so that setting the date deletes no session.
using SteadyTime = std::chrono::steady_clock::time_point;

inline SteadyTime SteadyNow() { return std::chrono::steady_clock::now(); }

inline int64_t Nanoseconds(std::chrono::nanoseconds duration) { return duration.count(); }

}  // namespace monoslam
