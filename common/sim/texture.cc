#include "common/sim/texture.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace monoslam::sim {
namespace {

// A long footprint, as on a road, is covered by up to this many round ones.
constexpr int kMaxTaps = 4;

// The filter 1 3 3 1. A plain mean of four would shift edges towards the coarser grid.
GreyImage Halved(const GreyImage& image) {
  const int width = image.width();
  GreyImage half((width + 1) / 2, (image.height() + 1) / 2);
  std::vector<uint16_t> sums(width + 3);
  for (int y = 0; y < half.height(); ++y) {
    const auto row = [&](int dy) {
      return image.row(std::clamp(2 * y + dy, 0, image.height() - 1));
    };
    const uint8_t *a = row(-1), *b = row(0), *c = row(1), *d = row(2);
    for (int x = 0; x < width; ++x) sums[x + 1] = a[x] + 3 * (b[x] + c[x]) + d[x];
    sums[0] = sums[1];
    sums[width + 2] = sums[width + 1] = sums[width];
    uint8_t* out = half.row(y);
    for (int x = 0; x < width; x += 2) {
      out[x / 2] = (sums[x] + 3 * (sums[x + 1] + sums[x + 2]) + sums[x + 3] + 32) / 64;
    }
  }
  return half;
}

// Exact at powers of two and linear between them.
float RoughLog2(float value) {
  return static_cast<float>(std::bit_cast<int32_t>(value)) * 0x1p-23F - 127;
}

}  // namespace

MipMap::MipMap(GreyImage image) : size_(image.width(), image.height()) {
  levels_.push_back(std::move(image));
  while (std::min(levels_.back().width(), levels_.back().height()) > 2) {
    levels_.push_back(Halved(levels_.back()));
  }
}

MipMap::Filter MipMap::FilterFor(const Eigen::Vector2f& side_a,
                                 const Eigen::Vector2f& side_b) const {
  const Eigen::Vector2f a = side_a.array() * size_;
  const Eigen::Vector2f b = side_b.array() * size_;
  const Eigen::Vector2f along = a.squaredNorm() > b.squaredNorm() ? a : b;
  const float length = along.norm();
  const float breadth = std::max(1.0F, std::abs(a.x() * b.y() - a.y() * b.x()) / length);
  Filter filter;
  filter.taps = static_cast<int>(std::min(float{kMaxTaps}, std::max(1.0F, length / breadth)));
  filter.share = 1 / static_cast<float>(filter.taps);
  filter.step = along * filter.share;
  filter.first_tap = along * (filter.share - 1) / 2;

  const float detail = RoughLog2(std::max(breadth, length * filter.share));
  const int fixed =
      static_cast<int>(256 * std::min(static_cast<float>(levels_.size() - 1), detail));
  filter.level = fixed / 256;
  filter.coarser = fixed % 256;
  return filter;
}

// Takes 256ths of the finest level's texels, from the image's corner, and gives 256ths of a grey
// level.
inline int MipMap::Bilinear(int level, int x, int y) const {
  const GreyImage& image = levels_[level];
  x = std::clamp((x >> level) - 128, 0, image.width() * 256 - 257);
  y = std::clamp((y >> level) - 128, 0, image.height() * 256 - 257);
  const uint8_t* above = image.row(y >> 8) + (x >> 8);
  const uint8_t* below = above + image.width();
  const int top = (above[0] << 8) + (x & 255) * (above[1] - above[0]);
  const int bottom = (below[0] << 8) + (x & 255) * (below[1] - below[0]);
  return top + (((y & 255) * (bottom - top)) >> 8);
}

float MipMap::Sample(const Eigen::Vector2f& centre, const Filter& filter) const {
  const auto to_fixed = [](float texels) {
    return static_cast<int>(256 * std::min(float{kMaxImageSide}, std::max(0.0F, texels)));
  };
  Eigen::Array2f at = centre.array() * size_ + filter.first_tap;
  int sum = 0;
  for (int i = 0; i < filter.taps; ++i, at += filter.step) {
    const int x = to_fixed(at.x());
    const int y = to_fixed(at.y());
    sum += (256 - filter.coarser) * Bilinear(filter.level, x, y);
    if (filter.coarser > 0) sum += filter.coarser * Bilinear(filter.level + 1, x, y);
  }
  return static_cast<float>(sum) * filter.share * 0x1p-16F;
}

}  // namespace monoslam::sim
