#pragma once

#include <Eigen/Core>
#include <vector>

#include "server/filter/state.h"

namespace monoslam {

// A landmark of any form as the homogeneous point (x, w) in the map, which stays finite and smooth
// as the landmark goes to infinity and past it.
struct LandmarkPoint {
  Eigen::Vector4d point;
  // Derivatives by the errors of the sensor and the anchor, which only anchored landmarks have,
  // and by the landmark's own, in the first ErrorSize columns.
  Eigen::Matrix<double, 4, 2> by_sensor;
  Eigen::Matrix<double, 4, kAnchorErrors> by_anchor;
  Eigen::Matrix<double, 4, kMaxLandmarkErrors> by_landmark;
};

LandmarkPoint ToPoint(const State& state, const Landmark& landmark);

// The Jacobian of a landmark's point by the errors at `columns`, with the world held still. Not for
// candidates.
Eigen::MatrixXd PointJacobian(const State& state, const Covariance& covariance,
                              const Landmark& landmark, std::vector<int>& columns);

// The inverse of the landmark's distance from the current camera.
double InverseDistance(const State& state, const Landmark& landmark);

// d(x/z, y/z) by (x, y, z), at z = 1.
inline Eigen::Matrix<double, 2, 3> PerspectiveJacobian(const Eigen::Vector2d& normalized) {
  Eigen::Matrix<double, 2, 3> jacobian;
  jacobian << 1, 0, -normalized.x(), 0, 1, -normalized.y();
  return jacobian;
}

// How far the sensor's readout time and radial error move a point in the image, for each unit of
// them. `ray_rate` is how fast the ray (x/z, y/z, 1) changes in the camera.
inline Eigen::Matrix2d SensorShift(const Eigen::Vector2d& normalized, double row,
                                   const Eigen::Vector3d& ray_rate) {
  Eigen::Matrix2d shift;
  shift << row * PerspectiveJacobian(normalized) * ray_rate, normalized * normalized.squaredNorm();
  return shift;
}

}  // namespace monoslam
