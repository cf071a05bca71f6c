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

MipMap::MipMap(GreyImage image) {
  levels_.push_back(std::move(image));
  while (std::min(levels_.back().width(), levels_.back().height()) > 2) {
    levels_.push_back(Halved(levels_.back()));
  }
}

// `x` and `y` are in texels of the finest level, from the image's corner.
inline float MipMap::Bilinear(int level, float x, float y) const {
  const GreyImage& image = levels_[level];
  const auto scale = std::bit_cast<float>((127 - level) << 23);
  x = std::min(static_cast<float>(image.width()) - 1.001F, std::max(0.0F, x * scale - 0.5F));
  y = std::min(static_cast<float>(image.height()) - 1.001F, std::max(0.0F, y * scale - 0.5F));
  const int column = static_cast<int>(x);
  const int row = static_cast<int>(y);
  const uint8_t* above = image.row(row) + column;
  const uint8_t* below = above + image.width();
  const auto across = [right = x - static_cast<float>(column)](const uint8_t* texel) {
    return static_cast<float>(texel[0]) + right * static_cast<float>(texel[1] - texel[0]);
  };
  const float top = across(above);
  return top + (y - static_cast<float>(row)) * (across(below) - top);
}

float MipMap::Sample(const Eigen::Vector2f& centre, const Eigen::Vector2f& side_a,
                     const Eigen::Vector2f& side_b) const {
  const Eigen::Vector2f size(levels_[0].width(), levels_[0].height());
  const Eigen::Vector2f a = side_a.cwiseProduct(size);
  const Eigen::Vector2f b = side_b.cwiseProduct(size);
  const Eigen::Vector2f along = a.squaredNorm() > b.squaredNorm() ? a : b;
  const float length = along.norm();
  const float breadth = std::max(1.0F, std::abs(a.x() * b.y() - a.y() * b.x()) / length);
  const int taps = static_cast<int>(std::min(float{kMaxTaps}, std::max(1.0F, length / breadth)));
  const float share = 1 / static_cast<float>(taps);

  // The halving filter and the interpolation both blur, so half a level finer is wide enough.
  const float detail =
      std::min(static_cast<float>(levels_.size() - 1),
               std::max(0.0F, RoughLog2(std::max(breadth, length * share)) - 0.5F));
  const int level = static_cast<int>(detail);
  const float coarser = detail - static_cast<float>(level);

  Eigen::Vector2f at = centre.cwiseProduct(size) - along * (0.5F * (1 - share));
  float sum = 0;
  for (int i = 0; i < taps; ++i, at += along * share) {
    const float fine = Bilinear(level, at.x(), at.y());
    sum += coarser > 0 ? fine + coarser * (Bilinear(level + 1, at.x(), at.y()) - fine) : fine;
  }
  return sum * share;
}

}  // namespace monoslam::sim
