#pragma once

#include <Eigen/Core>
#include <span>

#include "server/filter/state.h"

namespace monoslam {

// The error, for each unit of relative growth, that enlarges the whole map about a point.
Eigen::VectorXd ScaleDirection(const State& state, const Covariance& covariance,
                               const Eigen::Vector3d& centre_in_map = Eigen::Vector3d::Zero());

// One camera cannot observe scale, but a linearised filter that is unsure of it lets it slide. This
// declares the map's present size exact, by projecting the covariance along ScaleDirection. The
// size is the spread of anchors and camera, or the depth of `matched` until the camera has moved.
// With a world, nothing is lost by that: the doubt moves into the world's scale.
void FixScaleGauge(const State& state, std::span<const LandmarkId> matched, double scene_distance,
                   Covariance& covariance);

}  // namespace monoslam
