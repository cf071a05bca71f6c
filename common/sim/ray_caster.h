#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "common/geometry/camera.h"
#include "common/sim/world.h"

namespace monoslam::sim {

// When one row of pixels is exposed, and from where.
struct RowView {
  double time_s = 0;
  Pose camera_from_world;
};

// The light that falls on each pixel through a real lens. Immutable, so thread-safe.
//
// A ray goes through every pixel corner. A pixel whose four corners meet one surface takes one
// filtered sample of its texture; a pixel on an outline is divided further. Each tile of the image
// tests only the few surfaces that can reach it.
class RayCaster {
 public:
  explicit RayCaster(const Camera& camera);

  // Adds to `light`, which has packed rows. A pixel that the lens gives no ray gets nothing.
  void Accumulate(const World& world, std::span<const RowView> rows, std::span<float> light) const;

 private:
  int width_;
  int height_;
  // Normalised coordinates of the pixels' corners, in rows of `width_ + 1`. NaN where there is no
  // ray.
  std::vector<float> corner_x_;
  std::vector<float> corner_y_;
  // The least x and y, then the greatest, of each tile's rays, row by row.
  std::vector<Eigen::Array4f> tile_bounds_;
};

}  // namespace monoslam::sim
