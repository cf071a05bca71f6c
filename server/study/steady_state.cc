#include "server/study/steady_state.h"

#include <Eigen/Eigenvalues>

namespace monoslam::study {

std::optional<Eigen::MatrixXd> SteadyCovariance(const LinearMotion& motion,
                                                const Eigen::MatrixXd& jacobian, double variance) {
  constexpr int kMaxSteps = 20'000;
  const Eigen::Index size = jacobian.cols();
  SmallFilter filter(Eigen::MatrixXd::Zero(size, 1), Eigen::VectorXd::Ones(size));
  const Measurements measurements{Eigen::MatrixXd::Zero(jacobian.rows(), 1),
                                  Eigen::VectorXd::Constant(jacobian.rows(), variance), jacobian};
  Eigen::MatrixXd last = Eigen::MatrixXd::Zero(size, size);
  for (int step = 0; step < kMaxSteps; ++step) {
    filter.Predict(motion);
    const Eigen::MatrixXd predicted = filter.covariance();
    // Entry by entry, so that a small variance that still falls is not taken for settled.
    const Eigen::ArrayXd change = (predicted - last).diagonal().array().abs();
    if ((change <= 1e-13 * predicted.diagonal().array()).all()) return predicted;
    last = predicted;
    if (!filter.Update(measurements)) break;
  }
  return std::nullopt;
}

std::optional<double> LargestNoise(const LinearMotion& motion, const Eigen::MatrixXd& jacobian,
                                   double bound) {
  const auto suffices = [&](double variance) {
    const auto steady = SteadyCovariance(motion, jacobian, variance);
    return steady && (*steady)(0, 0) <= bound;
  };
  double low = 1e-9;
  double high = 1e6;
  if (!suffices(low)) return std::nullopt;
  while (high > low * (1 + 1e-9)) {
    const double middle = std::sqrt(low * high);
    (suffices(middle) ? low : high) = middle;
  }
  return low;
}

Eigen::VectorXd ImpliedNoise(const LinearMotion& motion, const Eigen::MatrixXd& jacobian,
                             const Eigen::MatrixXd& predicted) {
  using Solver = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;
  const Eigen::MatrixXd& f = motion.transition;
  const Eigen::MatrixXd cross = predicted * jacobian.transpose();
  // What an update must take out is singular, so it gets a pseudo-inverse.
  const Solver gained(Eigen::MatrixXd(f * predicted * f.transpose() - predicted + motion.noise));
  const Eigen::ArrayXd values = gained.eigenvalues();
  const Eigen::VectorXd inverses =
      (values.abs() > 1e-9 * values.abs().maxCoeff()).select(values.inverse(), 0);
  const Eigen::MatrixXd b = gained.eigenvectors().transpose() * f * cross;
  const Eigen::MatrixXd weighted = inverses.asDiagonal() * b;
  return Solver(Eigen::MatrixXd(b.transpose() * weighted - jacobian * cross)).eigenvalues();
}

}  // namespace monoslam::study
