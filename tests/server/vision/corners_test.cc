#include "server/vision/corners.h"

#include <gtest/gtest.h>

#include <array>

#include "tests/server/vision/reference.h"

namespace monoslam {
namespace {

std::vector<Eigen::Vector2d> CornersOf(const GreyImage& image, int total,
                                       std::span<const Eigen::Vector2d> taken = {}) {
  Pyramid pyramid;
  pyramid.Build(image.view());
  return CornerDetector().Detect(pyramid, taken, total, /*min_strength=*/4);
}

TEST(Corners, ARectangleHasItsFourAndNoneOnItsEdges) {
  for (const int scale : {1, 2}) {
    GreyImage image(320 * scale, 240 * scale, 40);
    EXPECT_TRUE(CornersOf(image, 50).empty());
    reference::AsMat(image.view())({100 * scale, 80 * scale, 120 * scale, 80 * scale}) = 200;
    const std::vector<Eigen::Vector2d> corners = CornersOf(image, 50);
    EXPECT_EQ(corners.size(), 4);
    for (const Eigen::Vector2d& corner : corners) {
      EXPECT_NEAR(std::abs(corner.x() / scale - 159.5), 60, 2.5);
      EXPECT_NEAR(std::abs(corner.y() / scale - 119.5), 40, 2.5);
    }
  }
}

TEST(Corners, AStrongHalfLeavesSomeToEveryQuarter) {
  GreyImage image = reference::Noise(320, 240);
  reference::AsMat(image.view()).colRange(160, 320) *= 0.3;
  const std::vector<Eigen::Vector2d> corners = CornersOf(image, 100);
  EXPECT_EQ(corners.size(), 100);
  std::array<int, 4> quarters{};
  for (const Eigen::Vector2d& p : corners)
    ++quarters[(p.x() < 160 ? 0 : 1) + (p.y() < 120 ? 0 : 2)];
  EXPECT_GE(std::ranges::min(quarters), 10);
}

TEST(Corners, NewOnesFillUpTheTotalAndKeepAwayFromThoseTaken) {
  const GreyImage image = reference::Noise(320, 240);
  const std::vector<Eigen::Vector2d> taken = CornersOf(image, 30);
  const std::vector<Eigen::Vector2d> added = CornersOf(image, 80, taken);
  EXPECT_EQ(added.size(), 50);
  for (const Eigen::Vector2d& corner : added) {
    for (const Eigen::Vector2d& other : taken) EXPECT_GT((corner - other).norm(), 9);
  }
  EXPECT_TRUE(CornersOf(image, 30, taken).empty());
}

}  // namespace
}  // namespace monoslam
