#pragma once

#include <string_view>
#include <vector>

namespace monoslam {

// How a lens bends rays. Each comment lists `Calibration::distortion` in order. All coefficients
// act on normalised coordinates (x/z, y/z), whose radius is r before the lens and r_d after it.
enum class LensModel {
  kPinhole,      // none
  kDavison,      // k1: r_d = r / sqrt(1 + 2 k1 r^2)
  kRadial,       // k1 k2: r_d = r (1 + k1 r^2 + k2 r^4)
  kPlumbBob,     // k1 k2 p1 p2 k3, as in OpenCV
  kRational,     // k1 k2 p1 p2 k3 k4 k5 k6, as in OpenCV
  kEquidistant,  // k1 k2 k3 k4, as in OpenCV's fisheye module
};

// The name in files and messages, which is ROS's where it has one: pinhole, davison, radial,
// plumb_bob, rational_polynomial or equidistant.
std::string_view LensModelName(LensModel model);

// The length of `Calibration::distortion`.
int DistortionSize(LensModel model);

// A camera's intrinsics as a user gives them, unchecked. The first pixel's centre is (0, 0).
struct Calibration {
  LensModel model = LensModel::kPinhole;
  int width = 0;
  int height = 0;
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  std::vector<double> distortion;

  bool operator==(const Calibration&) const = default;
};

// The calibration of the same view, resampled to another size.
Calibration ScaleCalibration(const Calibration& calibration, int width, int height);

}  // namespace monoslam
