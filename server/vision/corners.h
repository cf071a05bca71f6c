#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "server/vision/mask.h"
#include "server/vision/pyramid.h"

namespace monoslam {

bool KeepsAway(const Eigen::Vector2d& pixel, std::span<const Eigen::Vector2d> others,
               double distance);

// The least distance between any two of `total` corners in an image.
double LeastCornerSpacing(const GreyView& image, int total);

// Shi-Tomasi corners, spread over the image. Keeps its buffer between frames.
class CornerDetector {
 public:
  // The strongest corners that keep away from `taken` and from each other, so as to bring the
  // total up to `total`. `min_strength` is in (grey levels per pixel)^2.
  std::vector<Eigen::Vector2d> Detect(const Pyramid& frame, std::span<const Eigen::Vector2d> taken,
                                      int total, double min_strength, const Mask& mask = {});

 private:
  std::vector<float> scores_;
};

}  // namespace monoslam
