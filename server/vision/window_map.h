#pragma once

#include <Eigen/Core>

#include "server/vision/kernels.h"

namespace monoslam {

// The window of a patch of `size` whose middle shows `centre`, with pixels `step` apart.
inline WindowMap MapAbout(const Eigen::Vector2d& centre, const Eigen::Matrix2d& step, int size) {
  const Eigen::Vector2f origin =
      (centre - step * Eigen::Vector2d::Constant((size + 1) / 2.0)).cast<float>();
  const Eigen::Matrix2f axes = step.cast<float>();
  return {{origin.x(), origin.y()}, {axes(0, 0), axes(1, 0)}, {axes(0, 1), axes(1, 1)}};
}

}  // namespace monoslam
