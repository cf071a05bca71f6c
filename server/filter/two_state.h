#pragma once

#include <Eigen/Core>
#include <span>

#include "server/filter/covariance.h"
#include "server/filter/kalman_update.h"

// Measurements of two successive states, y = h(x_k, x_{k-1}), such as disparity and odometry.

namespace monoslam {

// One prediction of a variable: error_k = jacobian * error_{k-1} + w. All others stand still.
struct Transition {
  Block block = Block::kNone;
  Eigen::MatrixXd jacobian;
  Eigen::MatrixXd noise;  // The covariance of w.
};

void Propagate(const Transition& transition, Covariance& covariance);

// Cloning: called before each prediction, this keeps the first `count` entries of `source` as a
// variable of their own, on which a measurement of two states is an ordinary one. `clone` is added
// if it is kNone, and overwritten otherwise.
void Clone(Block source, int count, Block& clone, Covariance& covariance);

// The ways to do without a clone.
enum class TwoStateForm {
  // Takes the previous estimate as exact, as a standard EKF would.
  kStandard,
  // The generalized EKF of Manzoor and Muhammad, which only adds the process noise to that of the
  // measurement. It is overconfident, because it too leaves out the previous estimate's error.
  kPublished,
  // Equal to cloning, provided that no other update has come since the prediction.
  kExact,
};

// Takes the place of KalmanUpdate::Linearize, just after Propagate. `current` and `previous` are
// each measurement's Jacobians by the two states, both in the columns of `covariance`. False if the
// transition has no inverse, or a measurement touches more columns than SparseRows holds.
bool LinearizeTwoStates(TwoStateForm form, const Covariance& covariance,
                        const Transition& transition, std::span<const SparseRows> current,
                        std::span<const SparseRows> previous, KalmanUpdate& update);

}  // namespace monoslam
