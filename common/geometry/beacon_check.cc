#include "common/geometry/beacon_check.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <limits>
#include <set>

#include "absl/strings/str_format.h"
#include "common/geometry/pose_numbers.h"

namespace monoslam {
namespace {

// Points lie in a line if none is further from it than this share of their extent.
constexpr double kLineTolerance = 0.02;

template <typename... Values>
absl::Status BadBeacons(const absl::FormatSpec<Values...>& format, const Values&... values) {
  return absl::InvalidArgumentError(absl::StrFormat(format, values...));
}

bool IsPosition(const Eigen::Vector3d& position_m) {
  return (position_m.array().abs() <= kMaxCoordinateM).all();
}

// About their centre, with the furthest at a distance of 1.
std::vector<Eigen::Vector3d> Normalized(std::vector<Eigen::Vector3d> points) {
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  for (const Eigen::Vector3d& point : points) centre += point / static_cast<double>(points.size());
  double extent = std::numeric_limits<double>::min();
  for (const Eigen::Vector3d& point : points) extent = std::max(extent, (point - centre).norm());
  for (Eigen::Vector3d& point : points) point = (point - centre) / extent;
  return points;
}

bool LieInALine(const std::vector<Eigen::Vector3d>& points) {
  const std::vector<Eigen::Vector3d> spread = Normalized(points);
  const Eigen::Vector3d along =
      std::ranges::max(spread, {}, [](const Eigen::Vector3d& point) { return point.norm(); });
  return std::ranges::all_of(spread, [&](const Eigen::Vector3d& point) {
    return point.cross(along).norm() < kLineTolerance;
  });
}

absl::Status CheckBeaconPoints(const std::vector<BeaconPoint>& points, const Camera& camera) {
  if (points.size() < kMinBeaconPoints || points.size() > kMaxBeaconPoints) {
    return BadBeacons("points: there are %d, which is too %s. Give %d to %d, or none",
                      points.size(), points.size() < kMinBeaconPoints ? "few" : "many",
                      kMinBeaconPoints, kMaxBeaconPoints);
  }
  std::vector<Eigen::Vector3d> positions;
  for (size_t i = 0; i < points.size(); ++i) {
    const auto& [pixel, position_m] = points[i];
    if (!camera.Contains(pixel, -0.5) || !camera.Unproject(pixel)) {
      return BadBeacons(
          "points[%d]: the pixel (%g, %g) is outside the image of %dx%d, or where its lens model "
          "ends. Read it off the first frame, at the size that is sent",
          i, pixel.x(), pixel.y(), camera.width(), camera.height());
    }
    if (!IsPosition(position_m)) {
      return BadBeacons("points[%d]: position_m must be finite, and within %g m", i,
                        kMaxCoordinateM);
    }
    for (size_t j = 0; j < i; ++j) {
      if (points[j].position_m == position_m || (points[j].pixel - pixel).norm() < 1) {
        return BadBeacons("points[%d] has the position or the pixel of points[%d]. Remove one", i,
                          j);
      }
    }
    positions.push_back(position_m);
  }
  if (LieInALine(positions)) {
    return BadBeacons(
        "points: they are collinear, so the camera could be anywhere round their line. Add one "
        "that is well off it");
  }
  return absl::OkStatus();
}

absl::Status CheckBeaconTags(const std::vector<BeaconTag>& tags) {
  std::set<int> ids;
  for (size_t i = 0; i < tags.size(); ++i) {
    const auto& [id, size_m, map_from_tag] = tags[i];
    if (id < 0 || id >= kTagIds) {
      return BadBeacons("tags[%d]: id must be from 0 to %d, as in the family 36h11", i,
                        kTagIds - 1);
    }
    if (!ids.insert(id).second) {
      return BadBeacons("tags[%d]: id %d is listed twice. Print another id for each place", i, id);
    }
    if (!(size_m >= kMinTagSizeM && size_m <= kMaxTagSizeM)) {
      return BadBeacons(
          "tags[%d]: size_m is %g. Give the side of the black square in metres, from %g to %g", i,
          size_m, kMinTagSizeM, kMaxTagSizeM);
    }
    if (map_from_tag &&
        !(IsPosition(map_from_tag->translation) && map_from_tag->rotation.allFinite())) {
      return BadBeacons("tags[%d]: its pose must be finite, and within %g m", i, kMaxCoordinateM);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckBeacons(const Beacons& beacons, const Camera& camera) {
  absl::Status status = CheckBeaconTags(beacons.tags);
  if (!beacons.points.empty()) status.Update(CheckBeaconPoints(beacons.points, camera));
  return status;
}

}  // namespace monoslam
