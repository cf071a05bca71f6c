#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/geometry/pose.h"

namespace monoslam {

// A frame as it leaves the robot.
struct CapturedFrame {
  uint64_t number = 0;
  int64_t time_ns = 0;
  std::string jpeg;
  std::optional<Pose> odometry_from_base = {};
  // On a live stream, the TUM line that gives that pose to the bit.
  std::string odometry_line = {};
};

}  // namespace monoslam
