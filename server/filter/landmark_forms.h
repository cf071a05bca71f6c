#pragma once

#include <Eigen/Core>

#include "server/filter/state.h"

namespace monoslam {

// A landmark as a point in the map, with its covariance: relative to the world, if there is one.
struct LandmarkPosition {
  Eigen::Vector3d position_in_map;
  Eigen::Matrix3d covariance;
};

// A landmark farther than `max_depth` from its first camera, or beyond infinity, is put there.
LandmarkPosition Locate(const State& state, const Covariance& covariance, const Landmark& landmark,
                        double max_depth);

// Of a landmark in either inverse-depth form, or a candidate.
double InverseDepthVariance(const Covariance& covariance, const Landmark& landmark);

// Civera's index, 4 sigma_d |cos(parallax)| / d, of how far from linear the measurement of an
// inverse-depth landmark would be in XYZ form. Infinite at and beyond infinity.
double LinearityIndex(const State& state, const Covariance& covariance, const Landmark& landmark);

// Gives an anchored landmark an origin and a ray of its own, with `ray_noise` added to the ray.
void ConvertToSixParameter(const Eigen::Matrix2d& ray_noise, LandmarkId id, State& state,
                           Covariance& covariance);

void ConvertToXyz(LandmarkId id, State& state, Covariance& covariance);
// The state must have a world.
void ConvertToBeacon(LandmarkId id, State& state, Covariance& covariance);

}  // namespace monoslam
