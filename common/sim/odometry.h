#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/geometry/pose.h"

namespace monoslam::sim {

// A robot's dead reckoning along `truth`: `odom_from_camera` for each pose, starting at the
// identity. Each step's translation and turn are wrong on each axis by `noise` times their size,
// so the result drifts.
std::vector<Pose> DeadReckon(std::span<const Pose> truth, double noise, uint64_t seed);

}  // namespace monoslam::sim
