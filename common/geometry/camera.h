#pragma once

#include <Eigen/Core>
#include <optional>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"
#include "common/geometry/lens.h"

namespace monoslam {

using Matrix23d = Eigen::Matrix<double, 2, 3>;

// A checked calibration that maps rays to pixels and back. Immutable, so thread-safe.
class Camera {
 public:
  // INVALID_ARGUMENT names the field that is wrong.
  static absl::StatusOr<Camera> Create(const Calibration& calibration);

  const Calibration& calibration() const { return calibration_; }
  int width() const { return calibration_.width; }
  int height() const { return calibration_.height; }

  // Rays are projected while their normalised radius is below this.
  double valid_radius() const { return lens_.valid_radius(); }

  // The pixel of a ray of any length, which may lie outside the image. Empty for a ray that points
  // backwards, or lies past the radius at which the lens polynomial folds back.
  std::optional<Eigen::Vector2d> Project(const Eigen::Vector3d& ray_in_camera,
                                         Matrix23d* d_pixel_d_ray = nullptr) const;

  // The normalised coordinates (x/z, y/z) of a pixel. Empty where no valid ray lands on it.
  std::optional<Eigen::Vector2d> Unproject(const Eigen::Vector2d& pixel,
                                           Eigen::Matrix2d* d_normalized_d_pixel = nullptr) const;

  // Whether `pixel` is at least `margin_px` inside the outermost pixel centres.
  bool Contains(const Eigen::Vector2d& pixel, double margin_px) const {
    return pixel.x() >= margin_px && pixel.y() >= margin_px &&
           pixel.x() <= width() - 1 - margin_px && pixel.y() <= height() - 1 - margin_px;
  }

 private:
  explicit Camera(const Calibration& calibration)
      : calibration_(calibration), lens_(calibration.model, calibration.distortion) {}

  Calibration calibration_;
  Lens lens_;
};

}  // namespace monoslam
