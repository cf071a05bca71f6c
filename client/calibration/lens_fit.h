#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/calibration/target.h"
#include "client/calibration/view_set.h"
#include "common/geometry/calibration.h"

namespace monoslam {

inline constexpr size_t kMinCalibrationViews = 3;

struct FittedView {
  TargetView view;
  std::vector<Eigen::Vector2d> residuals_px;  // modelled less found
  double error_px = 0;                        // the root of their mean squared length
  double distance_m = 0;                      // to the middle of the target
};

struct LensFit {
  Calibration calibration;
  // One standard deviation of each of Parameters(calibration), for independent errors in the
  // points.
  std::vector<double> deviations;
  double error_px = 0;
  std::vector<FittedView> views;
  // Views that fit far worse than the rest, as when blurred, with their error at that point.
  std::vector<FittedView> outliers;
};

// fx, fy, cx, cy and the distortion.
std::vector<double> Parameters(const Calibration& calibration);
std::vector<std::string> ParameterNames(LensModel model);

// The calibration with the least squared reprojection error. Fails if the views do not decide it.
absl::StatusOr<LensFit> FitLens(const Target& target, std::vector<TargetView> views,
                                LensModel model, int width, int height);

}  // namespace monoslam
