#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <numeric>
#include <thread>
#include <vector>

#include "common/sim/random.h"

namespace monoslam::study {

// Independent standard normal numbers, by Marsaglia's polar method.
inline Eigen::MatrixXd Normal(Eigen::Index rows, Eigen::Index cols, sim::Random& random) {
  Eigen::MatrixXd samples(rows, cols);
  for (Eigen::Index i = 0; i < samples.size();) {
    const double u = random.Uniform(-1, 1);
    const double v = random.Uniform(-1, 1);
    const double square = u * u + v * v;
    if (square >= 1 || square == 0) continue;
    const double factor = std::sqrt(-2 * std::log(square) / square);
    samples(i++) = u * factor;
    if (i < samples.size()) samples(i++) = v * factor;
  }
  return samples;
}

// The mean of e' inverse(P) e over the columns e. NaN unless P is positive definite.
inline double MeanNees(const Eigen::MatrixXd& errors, const Eigen::MatrixXd& covariance) {
  const Eigen::LLT<Eigen::MatrixXd> factor(covariance);
  if (factor.info() != Eigen::Success) return NAN;
  return factor.matrixL().solve(errors).squaredNorm() / static_cast<double>(errors.cols());
}

// Both are NaN for no values.
inline double Mean(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

inline double Median(std::vector<double> values) {
  if (values.empty()) return NAN;
  std::ranges::sort(values);
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

// The standard error of the median, from the quartiles, as for a normal distribution.
inline double MedianError(std::vector<double> values) {
  if (values.size() < 4) return NAN;
  std::ranges::sort(values);
  const size_t quarter = values.size() / 4;
  return 0.929 * (values[values.size() - 1 - quarter] - values[quarter]) / std::sqrt(values.size());
}

// Calls `job` with 0 to count - 1 on several cores, in no fixed order.
inline void InParallel(int count, const std::function<void(int)>& job) {
  // A job may hold a whole rendered world.
  constexpr unsigned kMaxThreads = 8;
  std::atomic<int> next = 0;
  std::vector<std::jthread> threads(
      std::clamp(std::thread::hardware_concurrency(), 1U, kMaxThreads));
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int i = next++; i < count; i = next++) job(i);
    });
  }
}

}  // namespace monoslam::study
