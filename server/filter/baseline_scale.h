#pragma once

#include <Eigen/Core>
#include <array>
#include <span>

#include "server/filter/kernels.h"
#include "server/filter/state.h"

// What the past says of an inverse depth r is the product r * baseline, so a relative error s of
// the baseline puts an error of -r * s into r. The covariance holds that link for the r at which it
// was linearised. When an update moves r, the link is stale, always in the direction that pays for
// a larger map: left alone, a car's scale doubles in a kilometre. These steps move the link with r.

namespace monoslam {

struct BaselineLink {
  int depth_column = 0;
  // The pose errors of the anchor and the previous frame, and what each adds to the error of r.
  std::array<int, 2 * kPoseErrors> columns;
  Eigen::Matrix<double, 2 * kPoseErrors, 1> weights;
};

// The change of an anchored landmark's link, when `correction` is applied to `prior`.
BaselineLink LinkChange(const State& prior, const Covariance& covariance, const Landmark& landmark,
                        const Eigen::VectorXd& correction, double scene_distance);

// Turns a Jacobian by the errors after the change into one by the errors before it.
void AddToJacobian(const BaselineLink& link, const Eigen::Vector2d& by_inverse_depth,
                   SparseRows& rows);

// Turns the covariance of the errors before the changes into that of the errors after them.
void AddToCovariance(std::span<const BaselineLink> links, Covariance& covariance,
                     PaddedMatrix& scratch);

}  // namespace monoslam
