#include "common/geometry/calibration.h"

#include <array>

namespace monoslam {
namespace {

struct ModelRow {
  LensModel model;
  std::string_view name;
  int distortion_size;
};

constexpr std::array<ModelRow, 6> kModelRows = {{
    {LensModel::kPinhole, "pinhole", 0},
    {LensModel::kDavison, "davison", 1},
    {LensModel::kRadial, "radial", 2},
    {LensModel::kPlumbBob, "plumb_bob", 5},
    {LensModel::kRational, "rational_polynomial", 8},
    {LensModel::kEquidistant, "equidistant", 4},
}};

ModelRow RowOf(LensModel model) {
  for (const ModelRow& row : kModelRows) {
    if (row.model == model) return row;
  }
  return {model, "unknown", 0};
}

}  // namespace

std::string_view LensModelName(LensModel model) { return RowOf(model).name; }

int DistortionSize(LensModel model) { return RowOf(model).distortion_size; }

Calibration ScaleCalibration(const Calibration& calibration, int width, int height) {
  const double scale_x = static_cast<double>(width) / calibration.width;
  const double scale_y = static_cast<double>(height) / calibration.height;
  Calibration scaled = calibration;
  scaled.width = width;
  scaled.height = height;
  scaled.fx *= scale_x;
  scaled.fy *= scale_y;
  // What stays in place is the image's corner, half a pixel outside the first centre.
  scaled.cx = (calibration.cx + 0.5) * scale_x - 0.5;
  scaled.cy = (calibration.cy + 0.5) * scale_y - 0.5;
  return scaled;
}

}  // namespace monoslam
