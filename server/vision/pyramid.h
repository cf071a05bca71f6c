#pragma once

#include <vector>

#include "common/image/grey_image.h"

namespace monoslam {

// An image at full size, half, a quarter and an eighth. Pixel p of level L lies at p * 2^L in the
// full image. Each level repeats its edge pixels outwards, so that patches need no bounds checks.
class Pyramid {
 public:
  static constexpr int kLevels = 4;
  static constexpr int kBorder = 16;

  // Reuses the buffers of the last call.
  void Build(const GreyView& image);

  GreyView level(int index) const;

 private:
  std::vector<GreyImage> padded_{kLevels};
};

}  // namespace monoslam
