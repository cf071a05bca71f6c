#include "server/study/planar_model.h"

#include <array>
#include <cmath>
#include <numbers>
#include <utility>

namespace monoslam::study {
namespace {

Eigen::Vector2d PlanarPoint(const PlanarState& x, int point) {
  constexpr std::array<std::array<double, 2>, kMaxBeacons> kBeacons = {{{-3, 0}, {2, 2}, {2, -2}}};
  return Eigen::Vector2d(point == 0 ? &x(kLandmark) : kBeacons.at(point - 1).data());
}

void SetByPosition(const Eigen::Vector2d& gradient, PlanarRow& row) {
  row(kPlanarX) = gradient.x();
  row(kPlanarY) = gradient.y();
}

// The pixel in a camera turned back by `angle`, and its derivative.
std::pair<double, double> TurnPixel(double pixel, double angle) {
  const double factor = kFocalPx / (pixel * std::sin(angle) + kFocalPx * std::cos(angle));
  return {factor * (pixel * std::cos(angle) - kFocalPx * std::sin(angle)), factor * factor};
}

}  // namespace

PlanarState RhombusState(double time_s) {
  constexpr double kRate = 2 * std::numbers::pi / 40;
  const double a = kRate * time_s;
  PlanarState x;
  x << 12 * (0.9 * std::cos(a) + 0.1 * std::cos(3 * a)),
      -12 * kRate * (0.9 * std::sin(a) + 0.3 * std::sin(3 * a)),
      8 * (0.9 * std::sin(a) - 0.1 * std::sin(3 * a)),
      8 * kRate * (0.9 * std::cos(a) - 0.3 * std::cos(3 * a)), a + std::numbers::pi / 2, kRate, -1,
      2;
  return x;
}

Linearized PlanarProjection(const PlanarState& x, int point) {
  const Eigen::Vector2d right(std::cos(x(kHeading)), std::sin(x(kHeading)));
  const Eigen::Vector2d forward(-right.y(), right.x());
  const Eigen::Vector2d ray = PlanarPoint(x, point) - PositionOf(x);
  const double slope = right.dot(ray) / forward.dot(ray);
  const Eigen::Vector2d by_point = kFocalPx / forward.dot(ray) * (right - slope * forward);

  Linearized result{kFocalPx * slope};
  SetByPosition(-by_point, result.by_current);
  result.by_current(kHeading) = kFocalPx * (1 + slope * slope);
  if (point == 0) result.by_current.segment<2>(kLandmark) = by_point;
  return result;
}

Linearized PlanarDisparity(const PlanarState& x, const PlanarState& previous, int point) {
  const Eigen::Vector2d baseline = PositionOf(x) - PositionOf(previous);
  const Eigen::Vector2d offset = PositionOf(previous) - PlanarPoint(x, point);
  const double area = baseline.x() * offset.y() - offset.x() * baseline.y();

  Linearized result{kFocalPx * baseline.squaredNorm() / area};
  const Eigen::Vector2d by_baseline =
      (2 * kFocalPx * baseline - result.value * Eigen::Vector2d(offset.y(), -offset.x())) / area;
  const Eigen::Vector2d by_offset =
      result.value / area * Eigen::Vector2d(baseline.y(), -baseline.x());
  SetByPosition(by_baseline, result.by_current);
  SetByPosition(by_offset - by_baseline, result.by_previous);
  if (point == 0) result.by_current.segment<2>(kLandmark) = -by_offset;
  return result;
}

RectifiedDisparity Rectify(double pixel, double previous_pixel, const PlanarState& x,
                           const PlanarState& previous) {
  const Eigen::Vector2d baseline = PositionOf(x) - PositionOf(previous);
  const double course = std::atan2(baseline.y(), baseline.x());
  const auto [now, by_now] = TurnPixel(pixel, x(kHeading) - course);
  const auto [then, by_then] = TurnPixel(previous_pixel, previous(kHeading) - course);
  return {now - then, by_now, -by_then};
}

}  // namespace monoslam::study
