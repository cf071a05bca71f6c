#include "server/vision/corners.h"

#include <algorithm>
#include <cmath>

#include "server/vision/kernels.h"

namespace monoslam {
namespace {

// Corners are sought on the first level below this size: finer ones do not survive blur.
constexpr int kMaxDetectionPixels = 150'000;
// The distance between corners, as a share of what an even grid would have.
constexpr double kSpacingShare = 0.6;
// Leaves room for a whole patch.
constexpr int kEdgeMarginPx = 10;
constexpr int kMinCell = 4;

struct Corner {
  float strength;
  Eigen::Vector2d pixel;
};

bool IsPeak(const float* score, std::ptrdiff_t stride) {
  for (const std::ptrdiff_t row : {-stride, std::ptrdiff_t{0}, stride}) {
    if (std::max({score[row - 1], score[row], score[row + 1]}) > *score) return false;
  }
  return true;
}

// Takes corners in their order, each away from the others, until there are `total` with `taken`.
std::vector<Eigen::Vector2d> SpreadOut(const std::vector<Corner>& corners,
                                       std::span<const Eigen::Vector2d> taken, int total,
                                       double spacing_px) {
  Eigen::ArrayX2f pixels(corners.size(), 2);
  for (int i = 0; i < pixels.rows(); ++i) pixels.row(i) = corners[i].pixel.cast<float>();
  Eigen::ArrayXf room_px2 = Eigen::ArrayXf::Constant(pixels.rows(), HUGE_VALF);
  const auto occupy = [&](const Eigen::Vector2f& pixel) {
    room_px2 =
        room_px2.min((pixels.col(0) - pixel.x()).square() + (pixels.col(1) - pixel.y()).square());
  };
  for (const Eigen::Vector2d& pixel : taken) occupy(pixel.cast<float>());

  std::vector<Eigen::Vector2d> found;
  // Where texture is scarce, corners may crowd.
  for (const double distance : {spacing_px, spacing_px / 2}) {
    for (int i = 0; i < pixels.rows() && std::ssize(taken) + std::ssize(found) < total; ++i) {
      if (room_px2(i) < distance * distance) continue;
      found.push_back(corners[i].pixel);
      occupy(pixels.row(i));
    }
  }
  return found;
}

}  // namespace

bool KeepsAway(const Eigen::Vector2d& pixel, std::span<const Eigen::Vector2d> others,
               double distance) {
  return std::ranges::none_of(others, [&](const Eigen::Vector2d& other) {
    return (other - pixel).squaredNorm() < distance * distance;
  });
}

double LeastCornerSpacing(const GreyView& image, int total) {
  return kSpacingShare / 2 * std::sqrt(1.0 * image.width * image.height / total);
}

std::vector<Eigen::Vector2d> CornerDetector::Detect(const Pyramid& frame,
                                                    std::span<const Eigen::Vector2d> taken,
                                                    int total, double min_strength,
                                                    const Mask& mask) {
  int level = 0;
  while (level + 1 < Pyramid::kLevels &&
         frame.level(level).width * frame.level(level).height > kMaxDetectionPixels) {
    ++level;
  }
  const GreyView image = frame.level(level);
  const int scale = 1 << level;
  const std::ptrdiff_t stride = image.width + 8;
  scores_.resize(stride * image.height);
  ScoreCorners(image, scores_.data(), stride);

  const double spacing_px = 2 * scale * LeastCornerSpacing(image, total);
  const int cell = std::max(kMinCell, static_cast<int>(spacing_px / scale / 2));
  const int margin = kEdgeMarginPx / scale + 1;
  std::vector<Corner> corners;
  Eigen::ArrayXf column_best(image.width);
  for (int top = margin; top < image.height - margin; top += cell) {
    const int bottom = std::min(top + cell, image.height - margin);
    column_best.setZero();
    for (int y = top; y < bottom; ++y) {
      column_best = column_best.max(Eigen::ArrayXf::Map(&scores_[y * stride], image.width));
    }
    for (int left = margin; left < image.width - margin; left += cell) {
      const auto best =
          std::max_element(column_best.begin() + left,
                           column_best.begin() + std::min(left + cell, image.width - margin));
      if (!(*best > min_strength)) continue;
      const auto x = best - column_best.begin();
      int y = top;
      while (scores_[y * stride + x] != *best) ++y;
      const Eigen::Vector2d pixel(x * scale, y * scale);
      if (IsPeak(&scores_[y * stride + x], stride) && mask.Allows(pixel))
        corners.push_back({*best, pixel});
    }
  }
  std::ranges::stable_sort(corners, std::greater(), &Corner::strength);

  return SpreadOut(corners, taken, total, spacing_px);
}

}  // namespace monoslam
