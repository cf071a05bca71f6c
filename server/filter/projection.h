#pragma once

#include <Eigen/Core>
#include <optional>

#include "common/geometry/camera.h"
#include "server/filter/kernels.h"
#include "server/filter/landmark_point.h"
#include "server/filter/state.h"

namespace monoslam {

// When a pixel is read, as a share of the readout time: 0 at the principal point, which is the
// instant that a frame's pose stands for.
inline double ShutterRow(const Camera& camera, const Eigen::Vector2d& pixel) {
  return (pixel.y() - camera.calibration().cy) / camera.height();
}

// Where the current camera sees a landmark.
struct Projection {
  Eigen::Vector2d pixel;
  LandmarkPoint landmark;
  // Derivatives of the pixel by the camera's errors, with the point held still, and by the point.
  Eigen::Matrix<double, 2, kCameraErrors> by_camera;
  Eigen::Matrix<double, 2, 4> by_point;
  // How fast the pixel moves, per second.
  Eigen::Vector2d flow;

  Eigen::Vector2d ByInverseDepth() const { return by_point * landmark.by_landmark.col(0); }
};

// `row` is the ShutterRow of the match where there is one. Without it, the predicted row is used.
// Empty where the lens cannot see the landmark.
std::optional<Projection> Project(const Camera& camera, const State& state,
                                  const Landmark& landmark, std::optional<double> row = {});
std::optional<Projection> Project(const Camera& camera, const CameraState& now,
                                  const LandmarkPoint& landmark, std::optional<double> row = {});

// The pixel's Jacobian by the filter's errors. Not for candidates.
SparseRows ProjectionJacobian(const State& state, const Covariance& covariance,
                              const Landmark& landmark, const Projection& projection);

// The derivative of the pixel by the normalised coordinates of the first sighting, for a small
// surface that faces the first camera unless its normal is known.
Eigen::Matrix2d SurfaceWarp(const State& state, const Landmark& landmark,
                            const Projection& projection);

// The variance that linearising hides: a pixel moves by inverse depth times baseline, and the
// product of their errors is large while both are unsure. Zero but for anchored landmarks.
Eigen::Matrix2d SecondOrderNoise(const State& state, const Covariance& covariance,
                                 const Landmark& landmark, const Projection& projection);

}  // namespace monoslam
