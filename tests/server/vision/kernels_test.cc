#include "server/vision/kernels.h"

#include <array>
#include <bit>
#include <memory>

#include "server/vision/corners.h"
#include "server/vision/patch.h"
#include "server/vision/pyramid.h"
#include "tests/server/vision/reference.h"
#include "tests/support/instruction_sets.h"

namespace monoslam {
namespace {

constexpr std::array<std::pair<int, int>, 9> kShapes = {
    {{161, 97}, {1, 1}, {2, 3}, {7, 40}, {31, 17}, {32, 32}, {33, 65}, {64, 9}, {9, 130}}};

// For the kernels' structs of float sums, whose round-off goes with the largest.
template <typename Sums>
void ExpectSumsNear(const Sums& actual, const Sums& expected) {
  using Floats = std::array<float, sizeof(Sums) / sizeof(float)>;
  const auto wanted = std::bit_cast<Floats>(expected);
  for (size_t i = 0; i < wanted.size(); ++i) {
    EXPECT_NEAR(std::bit_cast<Floats>(actual)[i], wanted[i], 1e-5 * std::ranges::max(wanted)) << i;
  }
}

class Pixels : public InstructionSetTest {
 protected:
  const GreyImage image_ = reference::Noise(61, 47);
  // Turned and stretched, and wholly inside the image.
  const WindowMap map_ = {{18.3F, 3.6F}, {0.9F, 0.4F}, {-0.5F, 1.1F}};
  Pyramid pyramid_;
};

INSTANTIATE_TEST_SUITE_P(On, Pixels, Pixels::All(), Pixels::Name);

TEST_P(Pixels, EveryLevelOfAPyramidIsOpenCvs) {
  for (const auto& [width, height] : kShapes) {
    const GreyImage image = reference::Noise(width, height);
    pyramid_.Build(image.view());
    cv::Mat expected = reference::AsMat(image.view()).clone();
    for (int level = 0; level < Pyramid::kLevels; ++level) {
      const GreyView actual = pyramid_.level(level);
      ASSERT_EQ(cv::norm(reference::AsMat(actual), expected, cv::NORM_INF), 0)
          << width << "x" << height << " level " << level;
      constexpr int kOut = Pyramid::kBorder;
      ASSERT_EQ(actual.row(-kOut)[-kOut], actual.row(0)[0]);
      ASSERT_EQ(actual.row(actual.height - 1 + kOut)[actual.width - 1 + kOut],
                actual.row(actual.height - 1)[actual.width - 1]);
      reference::Halve(actual, expected);
    }
  }
}

TEST_P(Pixels, CornerScoresAreOpenCvs) {
  for (const auto& [width, height] : kShapes) {
    // Both see the same real pixels around the part that is compared.
    const GreyImage image = reference::Noise(width + 3 + 19, height + 6);
    cv::Mat expected;
    reference::ScoreCorners(image.view(), expected);
    cv::Mat scores(height, (width + 7) / 8 * 8, CV_32F);
    ScoreCorners({image.row(3) + 3, width, height, image.width()}, scores.ptr<float>(),
                 scores.cols);
    EXPECT_LT(cv::norm(scores.colRange(0, width),
                       expected({3, 3, width, height}) * reference::kCornerScoreUnit, cv::NORM_INF),
              0.02)
        << width << "x" << height;
  }
}

TEST_P(Pixels, SampleWindowIsBilinearAndRepeatsTheEdges) {
  pyramid_.Build(image_.view());
  const WindowMap past_every_edge = {{-9.5F, -7.25F}, {5, 0.1F}, {0.2F, 4}};
  const WindowMap slanted_past_corner = {{-3.5F, 2.25F}, {1.6F, -0.4F}, {0.3F, 1.5F}};
  const WindowMap mirrored = {{26.5F, 3.25F}, {-0.9F, 0.05F}, {0.1F, 1.1F}};
  // The kernel stops a thousandth of a pixel short of the far edges.
  for (const auto& [map, tolerance] : {std::pair{map_, 0.01},
                                       {past_every_edge, 0.6},
                                       {slanted_past_corner, 0.6},
                                       {mirrored, 0.6}}) {
    for (int size = 1; size <= kMaxPatchSize; ++size) {
      PatchWindow expected{};
      reference::SampleWindow(image_.view(), map, size, expected);
      PatchWindow window{};
      for (const int times : {1, 2}) {
        SampleWindow(pyramid_.level(0), map, size, /*accumulate=*/times > 1, window);
        for (int i = 0; i < (size + 2) * (size + 2); ++i) {
          const int at = i / (size + 2) * PatchWindow::kStride + i % (size + 2);
          ASSERT_NEAR(window.values[at] / times, expected.values[at], tolerance) << size;
        }
      }
    }
  }
}

TEST_P(Pixels, PlanesMomentsAndCorrelationMatchPlainLoops) {
  PatchWindow window{};
  reference::SampleWindow(image_.view(), map_, kMaxPatchSize, window);
  PatchPlanes planes{};
  for (int size = kMaxPatchSize; size >= 3; --size) {
    SCOPED_TRACE(size);
    PatchPlanes expected{};
    ExpectSumsNear(SplitIntoPlanes(window, size, planes),
                   reference::SplitIntoPlanes(window, size, expected));
    for (int i = 0; i < size * size; ++i) {
      const int at = i / size * PatchPlanes::kStride + i % size;
      ASSERT_NEAR(planes.value[at], expected.value[at], 1e-3);
      ASSERT_EQ(planes.dx[at], expected.dx[at]);
      ASSERT_EQ(planes.dy[at], expected.dy[at]);
    }
    // The kernel may take off any level, which its plain sum gives away.
    const Correlation sums = Correlate(image_.view(), 5.25F, 7.625F, planes);
    const double level =
        (reference::Correlate(image_.view(), 5.25, 7.625, expected, 0).c - sums.c) / (size * size);
    ExpectSumsNear(sums, reference::Correlate(image_.view(), 5.25, 7.625, expected, level));
  }
}

// Under a memory checker, this also shows that the kernels' margins suffice.
TEST_P(Pixels, TheEdgesOfTinyOddAndPortraitImagesCanBeSearched) {
  for (const auto& [width, height] : kShapes) {
    Pyramid pyramid;
    pyramid.Build(reference::Noise(width, height).view());
    for (const Eigen::Vector2d& corner : CornerDetector().Detect(pyramid, {}, 20, 1)) {
      EXPECT_TRUE(corner.minCoeff() >= 10 && corner.x() < width - 10 && corner.y() < height - 10);
    }
    for (const Eigen::Vector2d& pixel : {Eigen::Vector2d(0, 0), {width - 1, height - 1}}) {
      const auto appearance = std::make_unique<Appearance>(pyramid, pixel);
      for (int level = 0; level < Pyramid::kLevels; ++level) {
        Patch patch;
        if (!patch.Warp(appearance->surroundings(), Eigen::Matrix2d::Identity(), 21, level))
          continue;
        const PatchMatch found = patch.Search(pyramid, pixel, 1e4 * Eigen::Matrix2d::Identity(), 3);
        if (level == 0) {
          EXPECT_GT(found.correlation, 0.99);
        }
        ASSERT_TRUE(patch.Warp(SurroundingsIn(pyramid, pixel), Eigen::Matrix2d::Identity(),
                               kMaxPatchSize, 0));
        EXPECT_TRUE(patch.Align(pyramid, pixel.array() + 1.99, 5, 0.01).pixel.allFinite());
      }
    }
  }
}

}  // namespace
}  // namespace monoslam
