#include "server/vision/appearance.h"

#include <algorithm>

namespace monoslam {
namespace {

static_assert(Appearance::kSide / 2 < Pyramid::kBorder);

// The first pixel of the square that is kept at a level.
Eigen::Vector2i KeptCorner(const Eigen::Vector2d& pixel, int level) {
  return (pixel / (1 << level)).array().floor().cast<int>() - (Appearance::kSide / 2 - 1);
}

}  // namespace

Surroundings SurroundingsIn(const Pyramid& pyramid, const Eigen::Vector2d& pixel) {
  Surroundings surroundings;
  surroundings.levels = Pyramid::kLevels;
  for (int level = 0; level < Pyramid::kLevels; ++level) {
    surroundings.images[level] = pyramid.level(level);
    surroundings.centres[level] = pixel / (1 << level);
  }
  return surroundings;
}

Appearance::Appearance(const Pyramid& pyramid, const Eigen::Vector2d& pixel) : pixel_(pixel) {
  uint8_t* to = pixels_.data();
  for (int level = 0; level < kLevels; ++level) {
    const Eigen::Vector2i corner = KeptCorner(pixel, level);
    const GreyView image = pyramid.level(level);
    for (int y = 0; y < kSide; ++y)
      to = std::copy_n(image.row(corner.y() + y) + corner.x(), kSide, to);
  }
}

Appearance::Appearance(const Eigen::Vector2d& pixel, std::span<const uint8_t, kBytes> bytes)
    : pixel_(pixel) {
  std::ranges::copy(bytes, pixels_.begin());
}

Surroundings Appearance::surroundings() const {
  Surroundings surroundings;
  surroundings.levels = kLevels;
  for (int level = 0; level < kLevels; ++level) {
    surroundings.images[level] = {&pixels_[level * kSide * kSide], kSide, kSide, kSide};
    surroundings.centres[level] = pixel_ / (1 << level) - KeptCorner(pixel_, level).cast<double>();
  }
  return surroundings;
}

}  // namespace monoslam
