#include "common/geometry/rotation.h"

#include <Eigen/Geometry>
#include <numbers>
#include <vector>

#include "common/geometry/pose.h"
#include "tests/support/matrix_near.h"
#include "tests/support/numeric_jacobian.h"

namespace monoslam {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

// From no turn, through both sides of the switch to series, to almost half a turn.
std::vector<Vector3d> RotationVectors() {
  std::vector<Vector3d> vectors;
  for (const double angle : {0.0, 1e-9, 9e-6, 2e-5, 0.3, 2.0, 3.14}) {
    vectors.emplace_back(Vector3d(2, -3, 6) / 7 * angle);
  }
  return vectors;
}

TEST(Rotation, HatIsTheCrossProduct) {
  EXPECT_TRUE(MatrixNear(Hat({1, 2, 3}) * Vector3d(4, 5, 6), Vector3d(-3, 6, -3), 0));
}

TEST(Rotation, QuarterTurnAboutZTakesXToY) {
  EXPECT_TRUE(
      MatrixNear(ExpRotation({0, 0, std::numbers::pi / 2}).col(0), Vector3d::UnitY(), 1e-15));
}

TEST(Rotation, LogInvertsExp) {
  for (const Vector3d& v : RotationVectors())
    EXPECT_TRUE(MatrixNear(LogRotation(ExpRotation(v)), v, 1e-12));
}

TEST(Rotation, LogTakesTheShortWayRound) {
  EXPECT_TRUE(MatrixNear(LogRotation(ExpRotation({4, 0, 0})),
                         Vector3d(4 - 2 * std::numbers::pi, 0, 0), 1e-12));
}

TEST(Rotation, LeftJacobianMatchesFiniteDifferences) {
  for (const Vector3d& v : RotationVectors()) {
    const auto turn = [&](const Vector3d& moved) {
      return LogRotation(ExpRotation(moved) * ExpRotation(v).transpose());
    };
    EXPECT_TRUE(MatrixNear(LeftJacobian(v), NumericJacobian(turn, v), 1e-8));
  }
}

TEST(Rotation, OrthonormalizedRemovesRoundOff) {
  const Matrix3d exact = ExpRotation({0.3, -1, 0.5});
  const Matrix3d mended = Orthonormalized(exact + Matrix3d::Constant(1e-6));
  EXPECT_TRUE(MatrixNear(mended * mended.transpose(), Matrix3d::Identity(), 1e-14));
  EXPECT_TRUE(MatrixNear(mended, exact, 1e-5));
}

TEST(Pose, ActsComposesAndInvertsAsAnIsometry) {
  const Pose b_from_a{ExpRotation({0.1, 0.7, -0.4}), {1, 2, 3}};
  const Pose c_from_b{ExpRotation({-1.1, 0.2, 0.9}), {-4, 0.5, 2}};
  const auto isometry = [](const Pose& pose) {
    return Eigen::Isometry3d(Eigen::Translation3d(pose.translation) *
                             Eigen::Quaterniond(pose.rotation));
  };
  const Vector3d point(0.3, -2, 5);
  EXPECT_TRUE(MatrixNear((c_from_b * b_from_a) * point,
                         isometry(c_from_b) * isometry(b_from_a) * point, 1e-13));
  EXPECT_TRUE(MatrixNear(b_from_a.Inverse() * point, isometry(b_from_a).inverse() * point, 1e-13));
}

}  // namespace
}  // namespace monoslam
