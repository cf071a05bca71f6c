#include "server/tracker/map_reporter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "server/filter/landmark_forms.h"

namespace monoslam {
namespace {

constexpr uint64_t kCallsBetweenLooks = 8;
// A move matters above this share of the landmark's sigma, and so does a change of that sigma.
constexpr double kNotableShare = 0.3;
// A landmark at infinity is shown this many scene distances away.
constexpr double kMaxShownDepth = 100;

LandmarkKind KindOf(const Landmark& landmark) {
  if (landmark.is_beacon()) return LandmarkKind::kBeacon;
  return landmark.has_inverse_depth() ? LandmarkKind::kInverseDepth : LandmarkKind::kXyz;
}

MapLandmark Describe(const Filter& filter, const Similarity& map_from_local, LandmarkId id,
                     const Landmark& landmark) {
  const LandmarkPosition position = Locate(filter.state(), filter.covariance(), landmark,
                                           kMaxShownDepth * filter.scene_distance());
  const Eigen::Matrix3d linear = map_from_local.scale * map_from_local.rigid.rotation;
  return {id, KindOf(landmark), map_from_local * position.position_in_map,
          linear * position.covariance * linear.transpose()};
}

bool DiffersNotably(const MapLandmark& before, const MapLandmark& now) {
  const double sigma = std::sqrt(now.covariance.trace());
  return before.kind != now.kind ||
         std::max((now.position_in_map - before.position_in_map).norm(),
                  std::abs(sigma - std::sqrt(before.covariance.trace()))) > kNotableShare * sigma;
}

}  // namespace

MapChanges MapReporter::Changes(const LocalMap& map, const Placement& placement) {
  const Filter& filter = map.filter();
  if (std::exchange(map_id_, placement.map_id) != placement.map_id) lasting_.clear();
  ++calls_;
  MapChanges changes;
  std::erase_if(reported_, [&](const auto& entry) {
    if (filter.state().landmarks.contains(entry.first) || lasting_.contains(entry.first))
      return false;
    changes.removed.push_back(entry.first);
    return true;
  });
  for (const auto& [id, landmark] : filter.state().landmarks) {
    if (landmark.is_candidate()) continue;
    if (landmark.is_beacon() && !landmark.is_promoted && map.sees_beacons() &&
        map.roster().features().at(id).matches > 0)
      lasting_.insert(id);
    const auto [entry, is_new] = reported_.try_emplace(id);
    if (!is_new && (id + calls_) % kCallsBetweenLooks != 0) continue;
    const MapLandmark now = Describe(filter, placement.map_from_local, id, landmark);
    if (!is_new && !DiffersNotably(entry->second, now)) continue;
    entry->second = now;
    (is_new ? changes.added : changes.moved).push_back(now);
  }
  return changes;
}

MapChanges MapReporter::Clear() {
  MapChanges changes;
  for (const auto& [id, landmark] : reported_) changes.removed.push_back(id);
  reported_.clear();
  lasting_.clear();
  return changes;
}

}  // namespace monoslam
