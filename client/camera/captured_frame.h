#pragma once

#include <cstdint>
#include <string>

namespace monoslam {

// A frame as it leaves the robot.
struct CapturedFrame {
  uint64_t number = 0;
  int64_t time_ns = 0;
  std::string jpeg;
};

}  // namespace monoslam
