#include "common/geometry/camera.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/str_format.h"
#include "common/image/grey_image.h"

namespace monoslam {
namespace {

constexpr int kMinImageSide = 32;
constexpr double kMaxFocalLengthPx = 1e6;

template <typename... Args>
absl::Status BadCalibration(const absl::FormatSpec<Args...>& format, const Args&... args) {
  return absl::InvalidArgumentError(absl::StrFormat(format, args...));
}

// One image axis, with the names of its three fields.
absl::Status CheckAxis(const char* side_name, int side, const char* focal_name, double focal,
                       const char* centre_name, double centre) {
  if (side < kMinImageSide || side > kMaxImageSide) {
    return BadCalibration("%s is %d, but must be from %d to %d pixels.", side_name, side,
                          kMinImageSide, kMaxImageSide);
  }
  if (focal < 0) {
    return BadCalibration(
        "%s is %g. A negative focal length describes a mirrored axis; give its positive value.",
        focal_name, focal);
  }
  if (!(focal >= 1 && focal <= kMaxFocalLengthPx)) {
    return BadCalibration("%s is %g, but must be a focal length in pixels, from 1 to %.0f.",
                          focal_name, focal, kMaxFocalLengthPx);
  }
  // A cropped image may have its principal point outside, but not far.
  if (!(centre >= -side && centre <= 2 * side)) {
    return BadCalibration("%s is %g, but must be a pixel position in or near the image's %s of %d.",
                          centre_name, centre, side_name, side);
  }
  return absl::OkStatus();
}

absl::Status CheckDistortion(const Calibration& calibration) {
  const int size = static_cast<int>(calibration.distortion.size());
  if (size != DistortionSize(calibration.model)) {
    return BadCalibration("distortion has %d coefficients, but the %s model takes %d.", size,
                          std::string(LensModelName(calibration.model)),
                          DistortionSize(calibration.model));
  }
  for (int i = 0; i < size; ++i) {
    if (!std::isfinite(calibration.distortion[i])) {
      return BadCalibration("distortion[%d] is %g, but must be a finite number.", i,
                            calibration.distortion[i]);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Camera> Camera::Create(const Calibration& calibration) {
  absl::Status status =
      CheckAxis("width", calibration.width, "fx", calibration.fx, "cx", calibration.cx);
  status.Update(
      CheckAxis("height", calibration.height, "fy", calibration.fy, "cy", calibration.cy));
  status.Update(CheckDistortion(calibration));
  if (!status.ok()) return status;

  Camera camera(calibration);
  const double valid_radius_px = camera.valid_radius() * std::min(calibration.fx, calibration.fy);
  if (valid_radius_px < std::min(calibration.width, calibration.height) / 8.0) {
    return BadCalibration(
        "distortion folds back %.0f pixels from the principal point, which leaves almost no image. "
        "Check the coefficients' order, and that they act on normalised coordinates.",
        valid_radius_px);
  }
  return camera;
}

std::optional<Eigen::Vector2d> Camera::Project(const Eigen::Vector3d& ray_in_camera,
                                               Matrix23d* d_pixel_d_ray) const {
  if (!(ray_in_camera.z() > 0)) return std::nullopt;
  const double inverse_z = 1 / ray_in_camera.z();
  const Eigen::Vector2d ideal = ray_in_camera.head<2>() * inverse_z;
  if (!lens_.Covers(ideal)) return std::nullopt;

  const Eigen::Vector2d focal(calibration_.fx, calibration_.fy);
  Eigen::Matrix2d bend;
  const Eigen::Vector2d distorted =
      lens_.Distort(ideal, d_pixel_d_ray != nullptr ? &bend : nullptr);
  if (d_pixel_d_ray != nullptr) {
    const Eigen::Matrix2d d_pixel_d_xy = (inverse_z * focal).asDiagonal() * bend;
    d_pixel_d_ray->leftCols<2>() = d_pixel_d_xy;
    d_pixel_d_ray->col(2) = -d_pixel_d_xy * ideal;
  }
  return focal.cwiseProduct(distorted) + Eigen::Vector2d(calibration_.cx, calibration_.cy);
}

std::optional<Eigen::Vector2d> Camera::Unproject(const Eigen::Vector2d& pixel,
                                                 Eigen::Matrix2d* d_normalized_d_pixel) const {
  const Eigen::Vector2d distorted((pixel.x() - calibration_.cx) / calibration_.fx,
                                  (pixel.y() - calibration_.cy) / calibration_.fy);
  std::optional<Eigen::Vector2d> ideal = lens_.Undistort(distorted, d_normalized_d_pixel);
  if (ideal && d_normalized_d_pixel != nullptr) {
    d_normalized_d_pixel->col(0) /= calibration_.fx;
    d_normalized_d_pixel->col(1) /= calibration_.fy;
  }
  return ideal;
}

}  // namespace monoslam
