#include "server/filter/consensus.h"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/server/filter/reference.h"

namespace monoslam {
namespace {

// Matches that all moved by one unknown shift, except for two in five, which are 10 px off it.
class Outliers : public testing::TestWithParam<int> {
 protected:
  static constexpr int kCount = 50;

  Outliers() {
    std::mt19937 random(GetParam());
    Covariance covariance;
    covariance.Add(2);
    covariance.matrix().diagonal().fill(100);
    std::vector<SparseRows> jacobian(kCount);
    const Eigen::Vector2d shift = 10 * RandomMatrix(2, 1, random);
    for (int i = 0; i < kCount; ++i) {
      AppendJacobian(0, Eigen::Matrix2d::Identity(), jacobian[i]);
      Eigen::Vector2d value = shift + 0.5 * RandomMatrix(2, 1, random);
      if (i % 5 < 2) {
        value += 10 * RandomMatrix(2, 1, random).normalized();
      } else {
        inliers_.push_back(i);
      }
      votes_.push_back({{i, value, 0.25 * Eigen::Matrix2d::Identity()}});
    }
    update_.Linearize(covariance, jacobian);
  }

  KalmanUpdate update_;
  std::vector<Vote> votes_;
  std::vector<int> inliers_;
  Consensus consensus_;
};

INSTANTIATE_TEST_SUITE_P(Seeds, Outliers, testing::Range(0, 4));

TEST_P(Outliers, TheJointFormKeepsExactlyTheInliers) {
  EXPECT_EQ(consensus_.FindLikeliest(update_, kCount, votes_, 4, 12), inliers_);
}

TEST_P(Outliers, TheOnePointFormKeepsExactlyTheInliers) {
  EXPECT_EQ(consensus_.FindLowInnovation(update_, kCount, votes_, 2), inliers_);
}

TEST_P(Outliers, NoVotesGiveNoConsensus) {
  EXPECT_TRUE(consensus_.FindLikeliest(update_, kCount, {}, 4, 12).empty());
  EXPECT_TRUE(consensus_.FindLowInnovation(update_, kCount, {}, 2).empty());
  EXPECT_EQ(consensus_.ConditionOn(update_, kCount, {}, {}), nullptr);
}

}  // namespace
}  // namespace monoslam
