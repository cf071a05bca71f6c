#pragma once

#include <Eigen/Core>

// The papers' camera in the plane. It looks along its own y axis, and has a line for an image.

namespace monoslam::study {

inline constexpr double kFocalPx = 20;
inline constexpr double kPixelVariance = 0.074;

// x, its rate, y, its rate, the heading, its rate, and one landmark's x and y.
inline constexpr int kPlanarSize = 8;
enum PlanarIndex { kPlanarX = 0, kPlanarY = 2, kHeading = 4, kLandmark = 6 };
using PlanarState = Eigen::Matrix<double, kPlanarSize, 1>;
using PlanarRow = Eigen::Matrix<double, 1, kPlanarSize>;

inline Eigen::Vector2d PositionOf(const PlanarState& x) { return {x(kPlanarX), x(kPlanarY)}; }

// The true state at a time, on a rhombus with round corners, looking inward.
PlanarState RhombusState(double time_s);

// Points are numbered: 0 is the landmark in the state, and 1 to 3 are the beacons.
inline constexpr int kMaxBeacons = 3;

struct Linearized {
  double value = 0;
  PlanarRow by_current = PlanarRow::Zero();
  PlanarRow by_previous = PlanarRow::Zero();
};

Linearized PlanarProjection(const PlanarState& x, int point);

// The focal length times the baseline, over the point's distance from the baseline.
Linearized PlanarDisparity(const PlanarState& x, const PlanarState& previous, int point);

// A disparity made of two pixels, each turned to a camera that faces across the baseline.
struct RectifiedDisparity {
  double value = 0;
  double by_pixel = 0;
  double by_previous_pixel = 0;
};

RectifiedDisparity Rectify(double pixel, double previous_pixel, const PlanarState& x,
                           const PlanarState& previous);

}  // namespace monoslam::study
