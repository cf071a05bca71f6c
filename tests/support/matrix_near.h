#pragma once

#include <gtest/gtest.h>

#include <Eigen/Core>

namespace monoslam {

// For EXPECT_TRUE: whether the sizes agree and no entry differs by more than `tolerance`.
inline testing::AssertionResult MatrixNear(const Eigen::MatrixXd& actual,
                                           const Eigen::MatrixXd& expected, double tolerance) {
  if (actual.rows() == expected.rows() && actual.cols() == expected.cols() &&
      ((actual - expected).array().abs() <= tolerance).all()) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "\n"
                                     << actual << "\nis not within " << tolerance << " of\n"
                                     << expected;
}

}  // namespace monoslam
