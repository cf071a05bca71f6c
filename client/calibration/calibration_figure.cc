#include "client/calibration/calibration_figure.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "common/geometry/camera.h"

namespace monoslam {
namespace {

using plot::Colour;
using plot::Mark;

// A chart's y points up.
plot::Point InImageChart(const Calibration& calibration, const Eigen::Vector2d& pixel) {
  return {pixel.x(), calibration.height - 1 - pixel.y()};
}

void AddStroke(const Calibration& calibration, const Eigen::Vector2d& from,
               const Eigen::Vector2d& to, plot::Series& series) {
  series.points.insert(
      series.points.end(),
      {InImageChart(calibration, from), InImageChart(calibration, to), {NAN, NAN}});
}

plot::Chart ImageChart(std::string title, const Calibration& calibration,
                       std::vector<plot::Series> series) {
  const double right = calibration.width - 1;
  const double top = calibration.height - 1;
  series.push_back(
      {"", Colour::kGrey, Mark::kLine, {{0, 0}, {right, 0}, {right, top}, {0, top}, {0, 0}}});
  return {std::move(title), "from the left (px)", "from the bottom (px)", std::move(series), true};
}

plot::Chart ResidualFieldChart(const LensFit& fit, const Coverage& coverage) {
  const Calibration& c = fit.calibration;
  const double gain = std::clamp(std::round(c.width / 70.0 / fit.error_px), 1.0, 1000.0);
  plot::Series residuals = {absl::StrFormat("residual x %g", gain), Colour::kBlue, Mark::kLine, {}};
  for (const FittedView& fitted : fit.views) {
    for (size_t i = 0; i < fitted.residuals_px.size(); ++i) {
      const Eigen::Vector2d& pixel = fitted.view.pixels[i];
      AddStroke(c, pixel, pixel + gain * fitted.residuals_px[i], residuals);
    }
  }
  plot::Series crosses = {"not covered", Colour::kRed, Mark::kLine, {}};
  const Eigen::Vector2d cell(1.0 * c.width / Coverage::kColumns, 1.0 * c.height / Coverage::kRows);
  for (int row = 0; row < Coverage::kRows; ++row) {
    for (int column = 0; column < Coverage::kColumns; ++column) {
      if (coverage.Covers(column, row)) continue;
      const Eigen::Vector2d middle((column + 0.5) * cell.x(), (row + 0.5) * cell.y());
      for (const double slope : {-1, 1}) {
        const Eigen::Vector2d arm(cell.x() / 5, slope * cell.x() / 5);
        AddStroke(c, middle - arm, middle + arm, crosses);
      }
    }
  }
  return ImageChart("Residuals in the image", c, {residuals, crosses});
}

plot::Chart DistortionChart(const Calibration& c) {
  constexpr int kColumns = 16;
  const int rows = std::max(2, kColumns * c.height / c.width);
  const Camera camera = *Camera::Create(c);
  plot::Series pixels = {"pixel", Colour::kBlue, Mark::kDots, {}};
  plot::Series invalid = {"beyond the model", Colour::kRed, Mark::kDots, {}};
  std::vector<std::pair<Eigen::Vector2d, Eigen::Vector2d>> shifts;
  double longest_px = 0;
  for (int row = 0; row <= rows; ++row) {
    for (int column = 0; column <= kColumns; ++column) {
      const Eigen::Vector2d pixel((c.width - 1.0) * column / kColumns,
                                  (c.height - 1.0) * row / rows);
      const std::optional<Eigen::Vector2d> ray = camera.Unproject(pixel);
      (ray ? pixels : invalid).points.push_back(InImageChart(c, pixel));
      if (!ray) continue;
      shifts.emplace_back(pixel,
                          Eigen::Vector2d(c.fx * ray->x() + c.cx, c.fy * ray->y() + c.cy) - pixel);
      longest_px = std::max(longest_px, shifts.back().second.norm());
    }
  }
  // Near a fisheye's rim the shift grows without bound.
  const double limit_px = c.width / 8.0;
  plot::Series strokes = {longest_px > limit_px ? absl::StrFormat("shift, cut at %.0f px", limit_px)
                                                : "shift to a pinhole's",
                          Colour::kOrange,
                          Mark::kLine,
                          {}};
  for (const auto& [pixel, shift] : shifts) {
    AddStroke(c, pixel, pixel + shift * limit_px / std::max(limit_px, shift.norm()), strokes);
  }
  std::vector<plot::Series> series = {strokes, pixels};
  if (!invalid.points.empty()) series.push_back(invalid);
  return ImageChart("Distortion field", c, std::move(series));
}

}  // namespace

plot::Figure CalibrationFigure(const LensFit& fit, const Coverage& coverage) {
  const Calibration& c = fit.calibration;
  plot::Series scatter = {"", Colour::kBlue, Mark::kDots, {}};
  plot::Series errors = {"", Colour::kBlue, Mark::kDots, {}};
  for (const FittedView& fitted : fit.views) {
    errors.points.push_back({static_cast<double>(errors.points.size() + 1), fitted.error_px});
    for (const Eigen::Vector2d& residual : fitted.residuals_px) {
      scatter.points.push_back({residual.x(), -residual.y()});
    }
  }
  return {absl::StrFormat("Calibration: %s, %dx%d", std::string(LensModelName(c.model)), c.width,
                          c.height),
          absl::StrFormat("%d views, error %.3f px, %.0f%% of the image covered", fit.views.size(),
                          fit.error_px, 100 * coverage.Share()),
          {ResidualFieldChart(fit, coverage),
           DistortionChart(c),
           {"Residuals", "right (px)", "up (px)", {scatter}, true},
           {"Error of each view", "view", "RMS error (px)", {errors}, false, true}}};
}

}  // namespace monoslam
