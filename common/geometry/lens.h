#pragma once

#include <Eigen/Core>
#include <array>
#include <optional>
#include <span>

#include "common/geometry/calibration.h"

namespace monoslam {

// A lens model's map between ideal and distorted normalised coordinates. Immutable.
class Lens {
 public:
  // `distortion` must hold DistortionSize(model) finite numbers.
  Lens(LensModel model, std::span<const double> distortion);

  // The map is one-to-one inside this radius of ideal points. Beyond it a polynomial may fold back
  // and put a ray from far outside the view into the middle of the image.
  double valid_radius() const { return valid_radius_; }
  bool Covers(const Eigen::Vector2d& ideal) const {
    return ideal.squaredNorm() < valid_radius_ * valid_radius_;
  }

  // Meaningful only for a point that the lens covers.
  Eigen::Vector2d Distort(const Eigen::Vector2d& ideal,
                          Eigen::Matrix2d* d_distorted_d_ideal = nullptr) const;

  // Empty if no covered point is bent onto `distorted`.
  std::optional<Eigen::Vector2d> Undistort(const Eigen::Vector2d& distorted,
                                           Eigen::Matrix2d* d_ideal_d_distorted = nullptr) const;

 private:
  // r_d / r, and its derivative by r^2.
  struct Gain {
    double value;
    double slope;
  };

  Gain RadialGain(double r2) const;
  double FindValidRadius() const;

  LensModel model_;
  std::array<double, 6> k_ = {};
  double p1_ = 0;
  double p2_ = 0;
  double valid_radius_ = 0;
};

}  // namespace monoslam
