#pragma once

#include <Eigen/Core>
#include <functional>
#include <mutex>
#include <vector>

#include "common/image/grey_image.h"

namespace monoslam::sim {

// An image and its successive halvings, for sampling at any distance without aliasing.
class MipMap {
 public:
  MipMap() = default;
  // `image` is at least 2x2.
  explicit MipMap(GreyImage image);

  // The mean over the parallelogram at `centre` with sides `side_a` and `side_b`. The image spans
  // the unit square.
  float Sample(const Eigen::Vector2f& centre, const Eigen::Vector2f& side_a,
               const Eigen::Vector2f& side_b) const;

 private:
  float Bilinear(int level, float x, float y) const;

  std::vector<GreyImage> levels_;
};

// A picture that is painted when it is first seen, so that a large world costs little until a
// camera has been round it. Thread-safe.
class Texture {
 public:
  explicit Texture(std::function<GreyImage()> paint) : paint_(std::move(paint)) {}

  const MipMap& mip_map() const {
    std::call_once(painted_, [this] { mip_map_ = MipMap(paint_()); });
    return mip_map_;
  }

 private:
  std::function<GreyImage()> paint_;
  mutable std::once_flag painted_;
  mutable MipMap mip_map_;
};

}  // namespace monoslam::sim
