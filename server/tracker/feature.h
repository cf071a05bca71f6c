#pragma once

#include <Eigen/Core>
#include <map>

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

  // At the last sighting.
  double seen_s = 0;
  Eigen::Vector2d last_pixel = Eigen::Vector2d::Zero();
  Eigen::Matrix2d last_from_first = Eigen::Matrix2d::Identity();

  // Since it entered the state.
  int matches = 0;
  int misses = 0;
  int misses_in_a_row = 0;
};

using Features = std::map<LandmarkId, Feature>;

}  // namespace monoslam
