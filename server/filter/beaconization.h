#pragma once

#include <Eigen/Core>
#include <span>

#include "server/filter/covariance.h"
#include "server/filter/kalman_update.h"

// Two ways to freeze a landmark, so that it stands in for a hidden beacon.

namespace monoslam {

enum class Beaconization { kOff, kPublished, kSchmidt };

// As Manzoor and Muhammad publish it: the landmark leaves the state, and this is added to the noise
// of its measurements. It is overconfident, because the frozen error is the same in every frame.
inline Eigen::MatrixXd BeaconizationNoise(const Eigen::MatrixXd& d_measurement_d_landmark,
                                          const Eigen::MatrixXd& landmark_covariance) {
  return d_measurement_d_landmark * landmark_covariance * d_measurement_d_landmark.transpose();
}

// The Schmidt update, which takes the place of KalmanUpdate::Apply. The `held` columns get no gain:
// their rows of `correction` are zeroed and their own covariance stays, while their correlation
// with the rest is kept up.
void ApplySchmidt(std::span<const int> held, KalmanUpdate& update, Covariance& covariance,
                  Eigen::Ref<Eigen::MatrixXd> correction);

}  // namespace monoslam
