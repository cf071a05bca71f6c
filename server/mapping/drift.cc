#include "server/mapping/drift.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "common/geometry/rotation.h"
#include "server/filter/median.h"

namespace monoslam {
namespace {

// Seeds correct the pose if their median squared error is above this, and another pose cuts it to
// this share. Below that, the filter knows better than the keyframes.
constexpr double kToleratedSquaredError = 4;
constexpr double kMaxRemainingShare = 0.3;

// A share of the way and the scene's distance, a turn, and a factor of scale.
constexpr double kMaxDriftShare = 0.1;
constexpr double kMaxDriftRad = 0.35;
constexpr double kMaxScaleDrift = 2;
// Past this many scene distances, the last two grow with the way.
constexpr double kLongWay = 50;

double MedianError(std::span<const PointMatch> matches, const Pose& map_from_camera) {
  std::vector<double> errors;
  for (const PointMatch& match : matches) errors.push_back(SquaredError(match, map_from_camera));
  return Median(std::move(errors));
}

}  // namespace

SeedVerdict AskSeeds(const KeyframeMap& map, std::span<const TrackedPoint> tracked,
                     const FrameView& view) {
  std::vector<PointMatch> matches;
  for (const TrackedPoint& point : tracked) {
    if (!point.is_seeded) continue;
    if (const std::optional<PointMatch> match = view.Match(map, point.point, point.pixel))
      matches.push_back(*match);
  }
  SeedVerdict verdict;
  if (matches.size() < kMinSeeds) return verdict;
  const double error = MedianError(matches, view.map_from_camera());
  verdict.agrees = error < kToleratedSquaredError;
  Resection found = RefinePose(matches, view.map_from_camera());
  if (found.inliers.size() >= kMinSeeds &&
      (verdict.agrees ||
       MedianError(matches, found.map_from_camera) <= kMaxRemainingShare * error)) {
    std::vector<KeyframeId> hosts;
    for (const PointMatch& match : found.inliers) hosts.push_back(map.points.at(match.id).host);
    std::ranges::sort(hosts);
    verdict.host = hosts[hosts.size() / 2];
    verdict.pose = std::move(found);
  }
  return verdict;
}

double MaxPlausibleShift(double way, double scene_distance) {
  return kMaxDriftShare * (way + scene_distance);
}

bool IsPlausibleDrift(const Similarity& drift, double way, double scene_distance) {
  const double lengths = std::max(1.0, (way + scene_distance) / (kLongWay * scene_distance));
  return drift.rigid.translation.norm() < MaxPlausibleShift(way, scene_distance) &&
         LogRotation(drift.rigid.rotation).norm() < kMaxDriftRad * lengths &&
         std::abs(std::log(drift.scale)) < std::log(kMaxScaleDrift) * lengths;
}

}  // namespace monoslam
