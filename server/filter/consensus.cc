#include "server/filter/consensus.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace monoslam {
namespace {

constexpr int kMinDraws = 6;
constexpr int kMaxDraws = 30;
// With this share agreeing, further draws cannot find a rival motion.
constexpr double kConvincingShare = 0.9;
// The best sample is redrawn, larger, from its own inliers.
constexpr int kRefinements = 3;
constexpr int kRefinementSize = 12;
// More matches than this hardly narrow the others' ellipses further.
constexpr int kConditioningSize = 24;
// An outlier costs this much more than a match on the gate, which leaves room for the log term.
constexpr double kOutlierSurcharge = 4;
// The chance of drawing at least one inlier in the one-point form.
constexpr double kConfidence = 0.99;
constexpr int kMaxOnePointDraws = 100;

std::vector<int> AllPositions(size_t count) {
  std::vector<int> positions(count);
  std::iota(positions.begin(), positions.end(), 0);
  return positions;
}

}  // namespace

bool Conditional::Condition(const KalmanUpdate& linearized, int count,
                            std::span<const Residual> given) {
  linearized_ = &linearized;
  const int size = 2 * static_cast<int>(given.size());
  whitened_.Reshape(2 * count + 1, size);
  factor_.Reshape(size, size);
  MatrixView whitened = View(whitened_);
  for (int j = 0; j < size; j += 2) {
    const Residual& residual = given[j / 2];
    for (int i = 0; i < count; ++i) {
      whitened.block<2, 2>(2 * i, j) = linearized.Between(i, residual.index);
    }
    whitened.block<1, 2>(2 * count, j) = residual.value.transpose();
    for (int i = j; i < size; i += 2) {
      View(factor_).block<2, 2>(i, j) = whitened.block<2, 2>(2 * given[i / 2].index, j);
    }
    View(factor_).block<2, 2>(j, j) += residual.noise;
  }
  if (!FactorCholesky(factor_, scratch_)) return false;
  Whiten(factor_, whitened_, scratch_);
  return true;
}

Conditional::Expectation Conditional::Expect(int index) const {
  Expectation expectation{Eigen::Vector2d::Zero(), linearized_->Between(index, index)};
  for (int j = 0; j < whitened_.cols(); ++j) {
    const Eigen::Vector2d column(whitened_.col(j) + 2 * index);
    expectation.residual += column * whitened_(whitened_.rows() - 1, j);
    expectation.covariance -= column * column.transpose();
  }
  return expectation;
}

bool Consensus::Draw(const KalmanUpdate& linearized, int count, std::span<const Vote> votes,
                     std::vector<int>& pool, int size) {
  sample_.clear();
  for (size_t i = 0; i < std::min<size_t>(size, pool.size()); ++i) {
    std::swap(pool[i], pool[i + random_() % (pool.size() - i)]);
    sample_.push_back(votes[pool[i]].residual);
  }
  return !sample_.empty() && conditional_.Condition(linearized, count, sample_);
}

std::vector<int> Consensus::FindLikeliest(const KalmanUpdate& linearized, int count,
                                          std::span<const Vote> votes, int sample_size,
                                          double gate) {
  std::vector<int> best;
  double best_cost = std::numeric_limits<double>::infinity();
  const auto try_sample = [&](std::vector<int>& pool, int size) {
    if (!Draw(linearized, count, votes, pool, size)) return;
    std::vector<int> inliers;
    double cost = 0;
    for (int i = 0; i < static_cast<int>(votes.size()); ++i) {
      const Residual& residual = votes[i].residual;
      const Conditional::Expectation expected = conditional_.Expect(residual.index);
      const Eigen::Matrix2d spread = expected.covariance + residual.noise;
      const double chi_squared = ChiSquared(residual.value - expected.residual, spread);
      // Without this term, a sample that says little would win by ruling nothing out.
      const double vagueness = std::log(spread.determinant() / residual.noise.determinant());
      cost += votes[i].weight * std::min(gate + kOutlierSurcharge, chi_squared + vagueness);
      if (chi_squared < gate) inliers.push_back(i);
    }
    if (cost < best_cost) {
      best_cost = cost;
      best = std::move(inliers);
    }
  };

  std::vector<int> pool = AllPositions(votes.size());
  for (int draw = 1; draw <= kMaxDraws; ++draw) {
    try_sample(pool, sample_size);
    const double share = static_cast<double>(best.size()) / static_cast<double>(votes.size());
    if (draw >= kMinDraws && share > kConvincingShare) break;
  }
  for (int i = 0; i < kRefinements; ++i) {
    pool = best;
    try_sample(pool, kRefinementSize);
  }
  return best;
}

std::vector<int> Consensus::FindLowInnovation(const KalmanUpdate& linearized, int count,
                                              std::span<const Vote> votes, double radius_px) {
  std::vector<int> best;
  std::vector<int> pool = AllPositions(votes.size());
  double draws = kMaxOnePointDraws;
  for (int draw = 0; draw < draws; ++draw) {
    if (!Draw(linearized, count, votes, pool, 1)) continue;
    std::vector<int> inliers;
    for (int i = 0; i < static_cast<int>(votes.size()); ++i) {
      const Residual& residual = votes[i].residual;
      if ((residual.value - conditional_.Expect(residual.index).residual).norm() < radius_px) {
        inliers.push_back(i);
      }
    }
    if (inliers.size() <= best.size()) continue;
    best = std::move(inliers);
    if (best.size() == votes.size()) break;
    const double outlier_share =
        1 - static_cast<double>(best.size()) / static_cast<double>(votes.size());
    draws = std::min(draws, std::log(1 - kConfidence) / std::log(outlier_share));
  }
  return best;
}

const Conditional* Consensus::ConditionOn(const KalmanUpdate& linearized, int count,
                                          std::span<const Vote> votes, std::vector<int> inliers) {
  return Draw(linearized, count, votes, inliers, kConditioningSize) ? &conditional_ : nullptr;
}

}  // namespace monoslam
