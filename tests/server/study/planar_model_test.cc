#include "server/study/planar_model.h"

#include <gtest/gtest.h>

#include <functional>

#include "tests/support/matrix_near.h"
#include "tests/support/numeric_jacobian.h"

namespace monoslam::study {
namespace {

TEST(PlanarModel, RectifiedPixelsGiveTheModelsDisparity) {
  const PlanarState before(0, 0, 0, 0, 0.1, 0, 2, 10);
  const PlanarState after(1, 0, 0.2, 0, 0.15, 0, 2, 10);
  EXPECT_NEAR(PlanarDisparity(after, before, 0).value, -2.166667, 1e-6);
  EXPECT_NEAR(
      Rectify(PlanarProjection(after, 0).value, PlanarProjection(before, 0).value, after, before)
          .value,
      -2.166667, 1e-6);
}

TEST(PlanarModel, JacobiansMatchFiniteDifferences) {
  const PlanarState x = RhombusState(3.1);
  const PlanarState before = RhombusState(3);
  const auto slope = [](const PlanarState& at,
                        const std::function<Linearized(PlanarState)>& model) {
    return NumericJacobian(
        [&](const PlanarState& y) { return Eigen::Vector<double, 1>(model(y).value); }, at);
  };
  for (int point = 0; point <= kMaxBeacons; ++point) {
    const Linearized disparity = PlanarDisparity(x, before, point);
    EXPECT_TRUE(MatrixNear(PlanarProjection(x, point).by_current,
                           slope(x, [&](const auto& y) { return PlanarProjection(y, point); }),
                           1e-6));
    EXPECT_TRUE(MatrixNear(
        disparity.by_current,
        slope(x, [&](const auto& y) { return PlanarDisparity(y, before, point); }), 1e-6));
    EXPECT_TRUE(MatrixNear(
        disparity.by_previous,
        slope(before, [&](const auto& y) { return PlanarDisparity(x, y, point); }), 1e-6));
  }
}

}  // namespace
}  // namespace monoslam::study
