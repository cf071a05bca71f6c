#pragma once

#include <Eigen/Core>
#include <optional>

#include "server/study/small_filter.h"

// The Riccati equation of a linear model whose measurements all have the noise `variance`.

namespace monoslam::study {

// The predicted covariance at which the filter settles. Empty if it has not after 20,000 steps.
std::optional<Eigen::MatrixXd> SteadyCovariance(const LinearMotion& motion,
                                                const Eigen::MatrixXd& jacobian, double variance);

// The largest `variance` up to 1e6 with which that of the first state settles within `bound`, by
// bisection. Empty if even exact measurements do not suffice.
std::optional<double> LargestNoise(const LinearMotion& motion, const Eigen::MatrixXd& jacobian,
                                   double bound);

// The Riccati equation solved for the measurements' noise, as its eigenvalues in rising order. They
// mean something only if `predicted` is a steady covariance already.
Eigen::VectorXd ImpliedNoise(const LinearMotion& motion, const Eigen::MatrixXd& jacobian,
                             const Eigen::MatrixXd& predicted);

}  // namespace monoslam::study
