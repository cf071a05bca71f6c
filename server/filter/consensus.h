#pragma once

#include <Eigen/Core>
#include <random>
#include <span>
#include <vector>

#include "server/filter/kalman_update.h"

namespace monoslam {

// The squared Mahalanobis length of `error`.
inline double ChiSquared(const Eigen::Vector2d& error, const Eigen::Matrix2d& covariance) {
  const double determinant =
      covariance(0, 0) * covariance(1, 1) - covariance(0, 1) * covariance(1, 0);
  return (covariance(1, 1) * error.x() * error.x() - 2 * covariance(0, 1) * error.x() * error.y() +
          covariance(0, 0) * error.y() * error.y()) /
         determinant;
}

// What the other measurements should read once a few are believed. This is a Kalman update seen
// only through H, which makes it cheap enough to try for many samples.
class Conditional {
 public:
  struct Expectation {
    Eigen::Vector2d residual;
    Eigen::Matrix2d covariance;  // Without the measurement's own noise.
  };

  // `linearized` has `count` measurements. False if the given ones are degenerate.
  bool Condition(const KalmanUpdate& linearized, int count, std::span<const Residual> given);
  Expectation Expect(int index) const;

 private:
  const KalmanUpdate* linearized_ = nullptr;
  PaddedMatrix whitened_;  // Cross-covariances with the given; their residuals in the last row.
  PaddedMatrix factor_;
  PaddedMatrix scratch_;
};

struct Vote {
  Residual residual;
  double weight = 1;
};

// RANSAC over the filter's prior. Both forms return positions in `votes`, and draw from `random`
// in the same way on every platform.
class Consensus {
 public:
  // Draws `sample_size` matches, and scores how likely the rest are given those. An inlier lies
  // within the squared Mahalanobis radius `gate`.
  std::vector<int> FindLikeliest(const KalmanUpdate& linearized, int count,
                                 std::span<const Vote> votes, int sample_size, double gate);

  // Civera's low-innovation stage: draws one match, and counts those within `radius_px` of where
  // the updated mean would put them.
  std::vector<int> FindLowInnovation(const KalmanUpdate& linearized, int count,
                                     std::span<const Vote> votes, double radius_px);

  // Conditions on enough of `inliers` to pin the camera down. Valid until the next call.
  const Conditional* ConditionOn(const KalmanUpdate& linearized, int count,
                                 std::span<const Vote> votes, std::vector<int> inliers);

 private:
  // Conditions on at most `size` votes drawn from `pool`, which is reordered.
  bool Draw(const KalmanUpdate& linearized, int count, std::span<const Vote> votes,
            std::vector<int>& pool, int size);

  std::mt19937 random_;
  Conditional conditional_;
  std::vector<Residual> sample_;
};

}  // namespace monoslam
