#include "server/tracker/beacon_roster.h"

#include <algorithm>
#include <cmath>

#include "server/filter/pose_fit.h"
#include "server/tracker/promotion.h"

namespace monoslam {
namespace {

// A patch is sought from within this angle of its first view, and this factor of its first
// distance.
constexpr double kMaxViewRad = 1.05;
constexpr double kMaxBeaconZoom = 4;
// A beacon leaves only this far outside the image, so that it does not flicker at the edge.
constexpr double kLeavingMarginPx = 30;
constexpr int kMaxBeaconsInFilter = 32;

// A point lies on a surface with its nearest neighbours if they are this flat, and the surface is
// not seen edge on.
constexpr size_t kSurfacePoints = 4;
constexpr double kMaxThickness = 0.02;
constexpr double kMinFacingCosine = 0.3;

// Far beyond any honest error, in squared sigmas.
constexpr double kUnexpected = 50;

// Zero if it is not known.
Eigen::Vector3d SurfaceNormal(const BeaconPoint& point, std::span<const BeaconPoint> all,
                              const Pose& camera_from_world) {
  std::vector<BeaconPoint> nearest(all.begin(), all.end());
  std::ranges::stable_sort(nearest, {}, [&](const BeaconPoint& other) {
    return (other.position_m - point.position_m).norm();
  });
  nearest.resize(kSurfacePoints);
  const Flatness flatness = FlatnessOf(nearest);
  const Eigen::Vector3d normal = camera_from_world.rotation * flatness.normal;
  const double facing = std::abs(normal.dot((camera_from_world * point.position_m).normalized()));
  if (flatness.thickness < kMaxThickness && facing > kMinFacingCosine) return normal;
  return Eigen::Vector3d::Zero();
}

}  // namespace

void BeaconRoster::Learn(Group group, std::span<const BeaconPoint> points,
                         std::span<const Feature> features, const Pose& camera_from_world,
                         LocalMap& map) {
  std::vector<Beacon>& beacons = groups_[group];
  beacons.resize(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    map.Remove(beacons[i].id);
    beacons[i] = {points[i].position_m, camera_from_world.Inverse(),
                  SurfaceNormal(points[i], points, camera_from_world), features[i], beacons[i].id};
  }
}

void BeaconRoster::Forget(Group group, LocalMap& map) {
  for (const Beacon& beacon : groups_[group]) map.Remove(beacon.id);
  groups_.erase(group);
}

void BeaconRoster::Tend(LocalMap& map) {
  for (auto& [group, beacons] : groups_) {
    for (Beacon& beacon : beacons) EnterOrLeave(beacon, map);
  }
  if (map.filter().options().beaconization != Beaconization::kOff) TendPromoted(map);
}

void BeaconRoster::EnterOrLeave(Beacon& beacon, LocalMap& map) const {
  Filter& filter = map.mutable_filter();
  const State& state = filter.state();
  const Similarity& map_from_world = state.world->map_from_world;
  const Pose world_from_camera = map_from_world.Inverse() * state.camera.map_from_camera;
  const Eigen::Vector3d from_first = beacon.position_m - beacon.world_from_first.translation;
  const Eigen::Vector3d from_camera = beacon.position_m - world_from_camera.translation;
  const bool is_in_filter = state.landmarks.contains(beacon.id);
  const std::optional<Eigen::Vector2d> pixel =
      filter.camera().Project(world_from_camera.rotation.transpose() * from_camera);
  const bool is_in_view =
      pixel && filter.camera().Contains(*pixel, is_in_filter ? -kLeavingMarginPx : 0) &&
      from_first.normalized().dot(from_camera.normalized()) > std::cos(kMaxViewRad) &&
      std::abs(std::log(from_camera.norm() / from_first.norm())) < std::log(kMaxBeaconZoom);
  if (!is_in_view) map.Remove(beacon.id);
  if (!is_in_view || is_in_filter) return;
  const auto is_beacon = [](const auto& entry) { return entry.second.is_beacon(); };
  if (std::ranges::count_if(state.landmarks, is_beacon) >= kMaxBeaconsInFilter) return;

  Landmark landmark;
  landmark.form = LandmarkForm::kBeacon;
  landmark.position_in_world = beacon.position_m;
  landmark.map_from_first = map_from_world * beacon.world_from_first;
  landmark.normal_in_first = beacon.normal_in_first;
  // The patch shows a point that is off by the error of its first pixel.
  const double patch_sigma_m =
      options_.sigma_px * from_first.norm() / filter.camera().calibration().fx;
  beacon.id = map.mutable_roster().AddBeacon(beacon.id, landmark, beacon.feature,
                                             std::hypot(options_.sigma_m, patch_sigma_m), filter);
}

void BeaconRoster::Withdraw(LocalMap& map) {
  std::vector<LandmarkId> ids;
  for (const auto& [id, landmark] : map.filter().state().landmarks) {
    if (landmark.is_beacon()) ids.push_back(id);
  }
  for (const LandmarkId id : ids) map.Remove(id);
}

bool BeaconRoster::IsMatched(Group group, const LocalMap& map) const {
  const auto found = groups_.find(group);
  return found != groups_.end() && std::ranges::all_of(found->second, [&](const Beacon& beacon) {
           return map.WasSeen(beacon.id);
         });
}

bool BeaconRoster::IsExpected(Group group, LocalMap& map) const {
  Filter& filter = map.mutable_filter();
  return std::ranges::any_of(groups_.at(group), [&](const Beacon& beacon) {
    if (!filter.state().landmarks.contains(beacon.id)) return false;
    const std::vector<Prediction>& predicted = filter.Linearize({&beacon.id, 1}, kLeavingMarginPx);
    return !predicted.empty() &&
           ChiSquared(beacon.feature.last_pixel - predicted[0].pixel,
                      predicted[0].covariance + predicted[0].second_order) < kUnexpected;
  });
}

}  // namespace monoslam
