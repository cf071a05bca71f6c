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
  std::vector<float> column_best(image.width);
  for (int top = margin; top < image.height - margin; top += cell) {
    const int bottom = std::min(top + cell, image.height - margin);
    std::ranges::fill(column_best, 0.0F);
    for (int y = top; y < bottom; ++y) {
      const float* row = &scores_[y * stride];
      for (int x = 0; x < image.width; ++x) column_best[x] = std::max(column_best[x], row[x]);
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

  std::vector<Eigen::Vector2d> found;
  // Where texture is scarce, corners may crowd.
  for (const double distance : {spacing_px, spacing_px / 2}) {
    for (const Corner& corner : corners) {
      if (static_cast<int>(taken.size() + found.size()) >= total) return found;
      if (KeepsAway(corner.pixel, taken, distance) && KeepsAway(corner.pixel, found, distance)) {
        found.push_back(corner.pixel);
      }
    }
  }
  return found;
}

}  // namespace monoslam
