#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <span>

#include "common/image/grey_image.h"
#include "server/vision/pyramid.h"

namespace monoslam {

// The surroundings of a point at each level of some pyramid, without owning them.
struct Surroundings {
  int levels = 0;
  std::array<GreyView, Pyramid::kLevels> images;
  std::array<Eigen::Vector2d, Pyramid::kLevels> centres;
};

Surroundings SurroundingsIn(const Pyramid& pyramid, const Eigen::Vector2d& pixel);

// How a corner looked when it was found: enough of that frame to warp patches from, so that the
// frame itself need not be kept.
class Appearance {
 public:
  static constexpr int kLevels = 2;
  // Holds a patch turned by 45 degrees at the largest zoom before the next level takes over.
  static constexpr int kSide = 30;

  static constexpr size_t kBytes = size_t{kLevels} * kSide * kSide;

  Appearance() = default;
  // `pixel` must lie inside the image.
  Appearance(const Pyramid& pyramid, const Eigen::Vector2d& pixel);

  // From what pixel() and bytes() gave.
  Appearance(const Eigen::Vector2d& pixel, std::span<const uint8_t, kBytes> bytes);

  Surroundings surroundings() const;
  const Eigen::Vector2d& pixel() const { return pixel_; }
  std::span<const uint8_t, kBytes> bytes() const { return std::span(pixels_).first<kBytes>(); }

 private:
  Eigen::Vector2d pixel_ = Eigen::Vector2d::Zero();
  // The spare bytes are for the kernels, which read whole vectors.
  std::array<uint8_t, kBytes + 16> pixels_{};
};

}  // namespace monoslam
