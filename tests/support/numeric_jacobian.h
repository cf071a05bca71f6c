#pragma once

#include <Eigen/Core>

namespace monoslam {

// The derivative of `function` at `at`, by central differences. For a function on a manifold, pass
// one that takes a small perturbation and returns a small difference, and a zero `at`.
template <typename Function, typename Vector>
Eigen::MatrixXd NumericJacobian(const Function& function, const Vector& at, double step = 1e-6) {
  Eigen::MatrixXd jacobian;
  for (Eigen::Index i = 0; i < at.size(); ++i) {
    typename Vector::PlainObject ahead = at;
    typename Vector::PlainObject behind = at;
    ahead[i] += step;
    behind[i] -= step;
    const Eigen::VectorXd slope = (function(ahead) - function(behind)) / (2 * step);
    if (i == 0) jacobian.resize(slope.size(), at.size());
    jacobian.col(i) = slope;
  }
  return jacobian;
}

}  // namespace monoslam
