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

  // How to average over one size and shape of footprint. Neighbouring pixels can share it.
  struct Filter {
    int level = 0;
    int coarser = 0;  // The next level's weight, in 256ths.
    int taps = 1;
    float share = 1;
    Eigen::Array2f first_tap = Eigen::Array2f::Zero();
    Eigen::Array2f step = Eigen::Array2f::Zero();
  };

  // For a parallelogram with these sides. Here and below, the image spans the unit square.
  Filter FilterFor(const Eigen::Vector2f& side_a, const Eigen::Vector2f& side_b) const;
  float Sample(const Eigen::Vector2f& centre, const Filter& filter) const;

 private:
  int Bilinear(int level, int x, int y) const;

  Eigen::Array2f size_ = Eigen::Array2f::Zero();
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
