#pragma once

#include <Eigen/Core>
#include <array>
#include <optional>
#include <vector>

#include "common/geometry/pose.h"

namespace monoslam {

// A corner that the first frame shows.
struct BeaconPoint {
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  Eigen::Vector3d position_m = Eigen::Vector3d::Zero();
};

// A printed AprilTag 36h11. Its origin is its centre. Seen upright from the front, x is right, y is
// down, and z goes into the paper.
struct BeaconTag {
  int id = 0;
  // The side of the black square.
  double size_m = 0;
  // Without it, the tag gives only the scale.
  std::optional<Pose> map_from_tag;

  // Of the black square, clockwise from the top left.
  std::array<Eigen::Vector3d, 4> CornersInTag() const {
    const double half = size_m / 2;
    return {{{-half, -half, 0}, {half, -half, 0}, {half, half, 0}, {-half, half, 0}}};
  }
};

// Landmarks of known position.
struct Beacons {
  std::vector<BeaconPoint> points;
  std::vector<BeaconTag> tags;

  bool empty() const { return points.empty() && tags.empty(); }
};

}  // namespace monoslam
