#include "server/filter/beaconization.h"

namespace monoslam {

void ApplySchmidt(std::span<const int> held, KalmanUpdate& update, Covariance& covariance,
                  Eigen::Ref<Eigen::MatrixXd> correction) {
  // In Joseph's form, zeroing rows of the optimal gain changes only the block that they span.
  const Eigen::MatrixXd before = covariance.Marginal(held);
  update.Apply(covariance);
  for (int j = 0; j < before.cols(); ++j) {
    correction.row(held[j]).setZero();
    for (int i = 0; i < before.rows(); ++i) covariance.storage()(held[i], held[j]) = before(i, j);
  }
}

}  // namespace monoslam
