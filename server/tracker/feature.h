#pragma once

#include <Eigen/Core>
#include <cmath>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "server/filter/state.h"
#include "server/vision/appearance.h"

namespace monoslam {

// The image's side of a landmark or candidate: how it looks, and how well it has been found.
struct Feature {
  Appearance appearance;
  // At the first sighting: the lens's derivative, and the image's motion per second.
  Eigen::Matrix2d first_ray_by_pixel = Eigen::Matrix2d::Identity();
  Eigen::Vector2d first_flow = Eigen::Vector2d::Zero();
  double born_s = 0;
  // Of the Seed that it came from, or 0.
  uint64_t tag = 0;

  // At the last sighting.
  double seen_s = 0;
  Eigen::Vector2d last_pixel = Eigen::Vector2d::Zero();
  Eigen::Matrix2d last_from_first = Eigen::Matrix2d::Identity();

  // Since it entered the state.
  bool is_stark = false;  // Black on white, as a beacon usually is.
  int matches = 0;
  int misses = 0;
  int misses_in_a_row = 0;
  // Grows for as long as its matches are not fused.
  double urgency = HUGE_VAL;
};

// A corner of the current frame that a larger map already knows.
struct Seed {
  uint64_t tag = 0;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  // Of z in the current camera, in the filter's unit.
  double inverse_depth = 0;
  double inverse_depth_sigma = 0;
};

// Asked for up to `wanted` seeds away from `taken`, before any new corner is sought.
using Recall = std::function<std::vector<Seed>(std::span<const Eigen::Vector2d> taken, int wanted)>;

using Features = std::map<LandmarkId, Feature>;

}  // namespace monoslam
