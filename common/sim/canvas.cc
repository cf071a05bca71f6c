#include "common/sim/canvas.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace monoslam::sim {
namespace {

int TexelCount(double texels) {
  return std::clamp(static_cast<int>(std::lround(texels)), 2, kMaxImageSide);
}

}  // namespace

Canvas::Canvas(double width_m, double height_m, double texels_per_m)
    : area_{0, 0, width_m, height_m},
      image_(TexelCount(width_m * texels_per_m), TexelCount(height_m * texels_per_m)) {}

int Canvas::Column(double x) const {
  return static_cast<int>(std::lround(std::clamp(x / area_.width, 0.0, 1.0) * image_.width()));
}

int Canvas::Row(double y) const {
  return static_cast<int>(std::lround(std::clamp(y / area_.height, 0.0, 1.0) * image_.height()));
}

void Canvas::Fill(const Area& area, double grey) {
  const int left = Column(area.x);
  const int count = Column(area.x + area.width) - left;
  const int bottom = Row(area.y + area.height);
  for (int y = Row(area.y); y < bottom; ++y)
    std::fill_n(image_.row(y) + left, count, RoundToGrey(grey));
}

void Canvas::Shape(const Area& area, double grey, const Brush& brush) {
  const double texel_x = area_.width / image_.width();
  const double texel_y = area_.height / image_.height();
  const double feather = std::max(brush.feather_m, texel_x);
  const double half_x = area.width / 2;
  const double half_y = area.height / 2;
  const double centre_x = area.x + half_x;
  const double centre_y = area.y + half_y;
  const double radius = std::min({brush.corner_radius_m, half_x, half_y});
  const double cos = std::cos(brush.turn_rad);
  const double sin = std::sin(brush.turn_rad);
  const double reach_x = std::abs(cos) * half_x + std::abs(sin) * half_y + feather;
  const double reach_y = std::abs(sin) * half_x + std::abs(cos) * half_y + feather;
  const int left = Column(centre_x - reach_x);
  const int right = Column(centre_x + reach_x);
  const int bottom = Row(centre_y + reach_y);
  for (int y = Row(centre_y - reach_y); y < bottom; ++y) {
    uint8_t* row = image_.row(y);
    const double dy = (y + 0.5) * texel_y - centre_y;
    for (int x = left; x < right; ++x) {
      const double dx = (x + 0.5) * texel_x - centre_x;
      // The signed distance to a rounded rectangle.
      const double u = std::abs(cos * dx + sin * dy) - half_x + radius;
      const double v = std::abs(cos * dy - sin * dx) - half_y + radius;
      const double outside = (u > 0 && v > 0 ? std::sqrt(u * u + v * v) : std::max(u, v)) - radius;
      const double cover = brush.opacity * std::clamp(0.5 - outside / feather, 0.0, 1.0);
      row[x] = RoundToGrey(row[x] + cover * (grey - row[x]));
    }
  }
}

void Canvas::Mottle(double size_m, double amplitude, Random& random) {
  const int width = image_.width();
  const int cell = std::max(1, static_cast<int>(size_m / area_.width * width));
  const auto random_row = [&] {
    std::vector<float> row(width);
    double from = 0;
    double to = random.Uniform(-amplitude, amplitude);
    for (int x = 0; x < width; ++x) {
      if (x % cell == 0) from = std::exchange(to, random.Uniform(-amplitude, amplitude));
      row[x] = static_cast<float>(from + (to - from) * (x % cell) / cell);
    }
    return row;
  };
  std::vector<float> above;
  std::vector<float> below = random_row();
  for (int y = 0; y < image_.height(); ++y) {
    if (y % cell == 0) above = std::exchange(below, random_row());
    const float down = static_cast<float>(y % cell) / static_cast<float>(cell);
    uint8_t* row = image_.row(y);
    for (int x = 0; x < width; ++x) {
      const float stain = above[x] + down * (below[x] - above[x]);
      row[x] = RoundToGrey(static_cast<float>(row[x]) + stain);
    }
  }
}

}  // namespace monoslam::sim
