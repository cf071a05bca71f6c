#include "server/vision/patch.h"

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <cmath>
#include <functional>

#include "tests/support/matrix_near.h"

namespace monoslam {
namespace {

using Eigen::Matrix2d;
using Eigen::Vector2d;

// A smooth texture, by the offset from the point that is sought.
double Waves(const Vector2d& p) {
  return 120 + 30 * std::sin(0.55 * p.x() + 0.2 * p.y() + 1) +
         30 * std::sin(0.47 * p.y() - 0.23 * p.x()) + 25 * std::cos(0.19 * p.x() + 0.13 * p.y()) +
         20 * std::sin(0.11 * p.x() - 0.29 * p.y() + 2);
}

Pyramid Draw(const Vector2d& centre, const std::function<double(const Vector2d&)>& texture) {
  GreyImage image(128, 112);
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      image.row(y)[x] = static_cast<uint8_t>(std::lround(texture(Vector2d(x, y) - centre)));
    }
  }
  Pyramid pyramid;
  pyramid.Build(image.view());
  return pyramid;
}

class Patches : public testing::Test {
 protected:
  PatchMatch AlignIn(const Pyramid& frame, const Matrix2d& warp = Matrix2d::Identity(),
                     int level = 0, const Vector2d& blur = {0, 0}) {
    EXPECT_TRUE(patch_.Warp(first_.surroundings(), warp, 12, level, blur));
    return patch_.Align(frame, truth_ + Vector2d(1.2, -0.9), 20, 1e-3);
  }

  const Appearance first_{Draw({60.5, 51.25}, Waves), {60.5, 51.25}};
  const Vector2d truth_{67.3, 55.8};
  Patch patch_;
};

TEST_F(Patches, AlignmentFindsAShiftToATwentiethOfAPixelOfItsLevel) {
  for (const int level : {0, 1}) {
    const PatchMatch match = AlignIn(Draw(truth_, Waves), Matrix2d::Identity(), level);
    EXPECT_TRUE(MatrixNear(match.pixel, truth_, 0.05 * (1 << level)));
    EXPECT_GT(match.correlation, 0.99);
  }
}

TEST_F(Patches, GainAndOffsetMakeNoDifference) {
  const PatchMatch match =
      AlignIn(Draw(truth_, [](const Vector2d& p) { return 0.4 * Waves(p) + 140; }));
  EXPECT_TRUE(MatrixNear(match.pixel, truth_, 0.05));
  EXPECT_GT(match.correlation, 0.99);
}

TEST_F(Patches, AWarpedPatchIsFoundAfterATurnAndAZoom) {
  for (const double zoom : {0.6, 1.0, 1.5, 2.0}) {
    const Matrix2d warp = zoom * Eigen::Rotation2Dd(0.8).matrix() * Vector2d(1.1, 0.9).asDiagonal();
    const Pyramid frame = Draw(truth_, [&](const Vector2d& p) { return Waves(warp * p); });
    const PatchMatch match = AlignIn(frame, warp);
    EXPECT_TRUE(MatrixNear(match.pixel, truth_, 0.1)) << zoom;
    EXPECT_GT(match.correlation, 0.98) << zoom;
    EXPECT_LT(AlignIn(frame).correlation, 0.95) << zoom;
  }
}

TEST_F(Patches, PredictedBlurMatchesASmearedFrameBetter) {
  const Vector2d blur(8, 3);
  const Pyramid frame = Draw(truth_, [&](const Vector2d& p) {
    double sum = 0;
    for (int i = -10; i <= 10; ++i) sum += Waves(p + blur * i / 21);
    return sum / 21;
  });
  const PatchMatch match = AlignIn(frame, Matrix2d::Identity(), 0, blur);
  EXPECT_TRUE(MatrixNear(match.pixel, truth_, 0.1));
  EXPECT_LT(1 - match.correlation, (1 - AlignIn(frame).correlation) / 10);
}

TEST_F(Patches, SearchFindsTheNearestPixelOnlyInsideItsEllipse) {
  const Pyramid frame = Draw(truth_, Waves);
  ASSERT_TRUE(patch_.Warp(first_.surroundings(), Matrix2d::Identity(), 11, 0));
  const Vector2d centre = truth_ + Vector2d(7, 0);
  const Matrix2d wide = Vector2d(100, 1).asDiagonal();
  const Matrix2d tall = Vector2d(1, 100).asDiagonal();
  EXPECT_EQ(patch_.Search(frame, centre, wide, 20).pixel, Vector2d(67, 56));
  EXPECT_GT(patch_.Search(frame, centre, tall, 20).pixel.x(), 72);
  EXPECT_GE(patch_.Search(frame, centre, wide, 3).pixel.x(), 71);
  EXPECT_EQ(patch_.Search(frame, {-500, 1e12}, wide, 20).correlation, -1);
}

TEST_F(Patches, AnEdgeIsSlackAlongItselfAndAFlatPatchIsRefused) {
  const Pyramid edge = Draw(truth_, [](const Vector2d& p) { return 128 + 90 * std::tanh(p.x()); });
  ASSERT_TRUE(patch_.Warp(SurroundingsIn(edge, truth_), Matrix2d::Identity(), 12, 0));
  EXPECT_GT(patch_.slackness()(1, 1), 100 * patch_.slackness()(0, 0));
  const Pyramid flat = Draw(truth_, [](const Vector2d&) { return 77; });
  EXPECT_FALSE(patch_.Warp(SurroundingsIn(flat, truth_), Matrix2d::Identity(), 12, 0));
  EXPECT_FALSE(patch_.Warp(first_.surroundings(), Matrix2d::Constant(std::nan("")), 12, 0));
}

}  // namespace
}  // namespace monoslam
