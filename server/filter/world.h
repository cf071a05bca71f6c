#pragma once

#include <Eigen/Core>
#include <vector>

#include "server/filter/filter.h"

// The filter always works in a frame and unit of its own. What beacons and odometry tell is held in
// seven further errors: where a frame in metres, the world, lies in the filter's map.

namespace monoslam {

using WorldMatrix = Eigen::Matrix<double, kWorldErrors, kWorldErrors>;

// Gives the filter a world, in place of any that it has, and takes that as exact.
void SetWorld(const Similarity& map_from_world, Filter& filter);
// The filter must have no beacons.
void RemoveWorld(Filter& filter);

// The rest need a world.

WorldMatrix WorldBlock(const Filter& filter);
// Of the logarithm of the scale.
double ScaleVariance(const Filter& filter);

// Adds an error that is independent of all others.
void WidenWorld(const WorldMatrix& covariance, Filter& filter);

// Turns the world's errors about a point into its errors about the origin.
WorldMatrix AboutPoint(const Eigen::Vector3d& centre_in_map);

// The covariance of independent turns, shifts and growth about the camera. The shift is in scene
// distances.
WorldMatrix AboutCamera(double turn_sigma, double shift_sigma, double growth_sigma,
                        const Filter& filter);

// The filter's units for one metre, as it follows from some of the filter's errors.
struct ScaleReading {
  double units_per_m = 1;
  // The error of its logarithm is `by_errors * error[columns]`, plus noise of this variance.
  std::vector<int> columns;
  Eigen::RowVectorXd by_errors;
  double noise_variance = 0;

  double Variance(const Covariance& covariance) const;
};

// Forgets what was known of the scale for the reading. Only the pivot keeps its place in the world.
// Unlike an update, this is right however far off the scale was, and may be repeated.
void SetScale(const ScaleReading& reading, const Eigen::Vector3d& pivot_in_map, Filter& filter);

}  // namespace monoslam
