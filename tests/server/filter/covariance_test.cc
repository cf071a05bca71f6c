#include "server/filter/covariance.h"

#include <gtest/gtest.h>

#include <limits>

#include "server/filter/consensus.h"
#include "server/filter/kalman_update.h"
#include "tests/server/filter/reference.h"
#include "tests/server/filter/textbook.h"
#include "tests/support/matrix_near.h"

namespace monoslam {
namespace {

using Eigen::MatrixXd;

// The entries of `blocks`, in that order.
std::vector<int> ColumnsOf(const Covariance& covariance, const std::vector<Block>& blocks) {
  std::vector<int> columns;
  for (const Block block : blocks) covariance.AppendColumns(block, covariance.size(block), columns);
  return columns;
}

// Every step is a linear map of the errors, which the dense model applies in full.
TEST(Covariance, AnyRunOfChangesMatchesADenseMatrixWithoutGaps) {
  std::mt19937 random(1);
  Covariance covariance;
  std::vector<Block> blocks = {covariance.Add(5)};
  MatrixXd model = RandomCovariance(5, random);
  covariance.matrix() = model;
  for (int step = 0; step < 400; ++step) {
    const int size = static_cast<int>(model.rows());
    const std::vector<int> columns = ColumnsOf(covariance, blocks);
    const auto chosen = blocks.begin() + static_cast<int>(random() % blocks.size());
    const int at = static_cast<int>(ColumnsOf(covariance, {blocks.begin(), chosen}).size());
    const int count = covariance.size(*chosen);
    MatrixXd map = MatrixXd::Identity(size, size);
    const auto action = random() % 8;
    if (action < 3 && size < 90) {
      const int added = 1 + static_cast<int>(random() % 9);
      map = MatrixXd::Identity(size + added, size);
      if (action > 0) map.bottomRows(added) = RandomMatrix(added, size, random) / std::sqrt(size);
      blocks.push_back(action > 0 ? covariance.AddDerived(columns, map.bottomRows(added))
                                  : covariance.Add(added));
    } else if (action < 5 && at > 0) {
      map = MatrixXd::Identity(size - count, size);
      map.bottomRows(size - count - at) =
          MatrixXd::Identity(size, size).bottomRows(size - count - at);
      covariance.Remove(*chosen);
      blocks.erase(chosen);
    } else if (action == 5 && at > 0) {
      map.middleRows(at, count) = RandomMatrix(count, size, random) / std::sqrt(size);
      covariance.Assign(*chosen, columns, map.middleRows(at, count));
    } else if (action == 6) {
      covariance.CloseGaps();
      ASSERT_LE(covariance.size(), 1.04 * size);
    }
    model = Propagate(map, model);
    ASSERT_EQ(covariance.dimension(), model.rows());
    ASSERT_TRUE(MatrixNear(covariance.Marginal(ColumnsOf(covariance, blocks)), model, 1e-12));
    ASSERT_NEAR(covariance.matrix().norm(), model.norm(), 1e-10) << "a gap is not zero";
  }
}

TEST(Covariance, DamageIsSeenAndRepairedAndSoundPartsAreKept) {
  Covariance covariance;
  const Block block = covariance.Add(4);
  covariance.matrix().diagonal() << 1e-8, 4, 0, 9;
  EXPECT_TRUE(covariance.LooksPositive(block));
  covariance.matrix()(0, 1) = covariance.matrix()(1, 0) = 3e-4;  // A correlation of 1.5.
  EXPECT_FALSE(covariance.LooksPositive(block));
  ASSERT_TRUE(covariance.Repair());
  EXPECT_TRUE(covariance.LooksPositive(block));
  EXPECT_NEAR(covariance.matrix()(3, 3), 9, 1e-12);
  EXPECT_EQ(covariance.matrix()(2, 2), 0);
  covariance.matrix()(3, 3) = std::numeric_limits<double>::infinity();
  EXPECT_FALSE(covariance.LooksPositive(block));
  EXPECT_FALSE(covariance.Repair());
}

TEST(KalmanUpdate, UpdateAndConditionalMatchTheTextbookOnAnySubset) {
  std::mt19937 random(1);
  KalmanUpdate update;
  Conditional conditional;
  for (int trial = 0; trial < 30; ++trial) {
    const int size = 3 + static_cast<int>(random() % 70);
    const int count = 1 + static_cast<int>(random() % 30);
    Covariance covariance;
    covariance.Add(size);
    const MatrixXd prior = RandomCovariance(size, random);
    covariance.matrix() = prior;
    const std::vector<SparseRows> jacobian = RandomJacobian(count, size, 9, random);
    std::vector<Residual> residuals;
    std::vector<SparseRows> used;
    for (int i = count - 1 - 3 * ((count - 1) / 3); i < count; i += 1 + trial % 3) {
      residuals.push_back({i, RandomMatrix(2, 1, random), RandomCovariance(2, random)});
      used.push_back(jacobian[i]);
    }

    const MatrixXd h = Dense(used, size);
    MatrixXd innovation = Propagate(h, prior);
    MatrixXd z(h.rows(), 1);
    for (Eigen::Index i = 0; i < std::ssize(residuals); ++i) {
      innovation.block<2, 2>(2 * i, 2 * i) += residuals[i].noise;
      z.middleRows<2>(2 * i) = residuals[i].value;
    }
    const MatrixXd gain = Times(Times(prior, h.transpose()), InversePositive(innovation));
    const MatrixXd posterior = prior - Propagate(gain, innovation);

    update.Linearize(covariance, jacobian);
    ASSERT_TRUE(conditional.Condition(update, count, residuals));
    for (int i = 0; i < count; ++i) {
      const MatrixXd own = Dense({&jacobian[i], 1}, size);
      ASSERT_TRUE(MatrixNear(conditional.Expect(i).residual, Times(own, Times(gain, z)), 1e-9));
      ASSERT_TRUE(MatrixNear(conditional.Expect(i).covariance, Propagate(own, posterior), 1e-9));
    }
    Eigen::VectorXd correction;
    ASSERT_TRUE(update.Solve(residuals, correction));
    ASSERT_TRUE(MatrixNear(correction, Times(gain, z), 1e-9));
    update.Apply(covariance);
    ASSERT_TRUE(MatrixNear(covariance.matrix(), posterior, 1e-9));
  }
}

}  // namespace
}  // namespace monoslam
