#pragma once

#include <Eigen/Core>

#include "server/vision/appearance.h"
#include "server/vision/kernels.h"
#include "server/vision/pyramid.h"

namespace monoslam {

// Where a patch was found, in pixels of the full image, and its normalised cross-correlation there.
struct PatchMatch {
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  double correlation = -1;
};

// How a point should look at one level of the current frame. Gain and offset of the grey levels
// make no difference to any result.
class Patch {
 public:
  // `source_from_current` maps offsets in the current frame to offsets in the source's frame.
  // The patch is smeared along `blur_px`. False if it has too little contrast to be found.
  bool Warp(const Surroundings& source, const Eigen::Matrix2d& source_from_current, int size,
            int level, const Eigen::Vector2d& blur_px = Eigen::Vector2d::Zero());

  // Lucas-Kanade from `start_px`, until a step is below `tolerance` pixels of the patch's level.
  PatchMatch Align(const Pyramid& frame, const Eigen::Vector2d& start_px, int max_steps,
                   double tolerance) const;

  // The best whole pixel of the patch's level inside the ellipse x' inverse(ellipse_px2) x <= 1
  // about `centre_px`, and at most `max_radius` such pixels from it.
  PatchMatch Search(const Pyramid& frame, const Eigen::Vector2d& centre_px,
                    const Eigen::Matrix2d& ellipse_px2, int max_radius) const;

  // The covariance of an aligned position for each unit of squared error in the unit-norm patch:
  // long along an edge, and small at a sharp corner.
  const Eigen::Matrix2d& slackness() const { return inverse_hessian_; }

 private:
  // The correlation with the patch's centre at `position` of its level, and the step to a better
  // one.
  double Compare(const GreyView& image, const Eigen::Vector2d& position,
                 Eigen::Vector2d* step) const;

  PatchPlanes planes_;
  int level_ = 0;
  double norm_ = 0;
  // The parts of the gradients that a change of offset or of gain would explain.
  Eigen::Vector2d gradient_mean_;
  Eigen::Vector2d gradient_along_value_;
  Eigen::Matrix2d inverse_hessian_;
};

}  // namespace monoslam
