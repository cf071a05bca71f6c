#include "server/mapping/stored_reporter.h"

#include "server/mapping/map_points.h"

namespace monoslam {
namespace {

constexpr int kPointsPerFrame = 300;

// Moves the ids that `present` lacks from `shown` to `removed`.
template <typename Map>
void RemoveMissing(const Map& present, std::set<uint64_t>& shown, std::vector<uint64_t>& removed) {
  std::erase_if(shown, [&](uint64_t id) {
    if (present.contains(id)) return false;
    removed.push_back(id);
    return true;
  });
}

}  // namespace

void StoredReporter::Extend(const KeyframeMap& map, const State* filter, MapChanges& changes) {
  std::erase_if(changes.removed, [&](PointId id) {
    if (!map.points.contains(id)) return false;
    shown_points_.insert(id);
    changes.moved.push_back(DescribePoint(map, id));
    return true;
  });
  if (std::exchange(all_stale_, false)) Compare(map, changes);

  for (const KeyframeId id : std::exchange(stale_keyframes_, {})) {
    const auto keyframe = map.keyframes.find(id);
    if (keyframe == map.keyframes.end()) continue;
    shown_keyframes_.insert(id);
    changes.keyframes.push_back(
        {id, keyframe->second.time_ns, keyframe->second.map_from_camera.rigid});
  }

  if (stale_points_ == 0 || map.points.empty()) return;
  std::set<PointId> just_sent;
  for (const MapLandmark& landmark : changes.moved) just_sent.insert(landmark.id);
  auto point = map.points.lower_bound(next_stale_point_);
  for (int i = 0; i < kPointsPerFrame && stale_points_ > 0 && point != map.points.end();
       ++i, ++point) {
    // Points that were made since have no turn of their own, so only the older ones count.
    if (point->first <= last_stale_point_) --stale_points_;
    const PointId id = point->first;
    if (just_sent.contains(id) || (filter != nullptr && filter->landmarks.contains(id))) continue;
    (shown_points_.insert(id).second ? changes.added : changes.moved)
        .push_back(DescribePoint(map, id));
  }
  next_stale_point_ = point == map.points.end() ? 0 : point->first;
}

void StoredReporter::Compare(const KeyframeMap& map, MapChanges& changes) {
  RemoveMissing(map.points, shown_points_, changes.removed);
  RemoveMissing(map.keyframes, shown_keyframes_, changes.removed_keyframes);
  std::erase_if(shown_loops_, [&](const auto& loop) {
    return !map.keyframes.contains(loop.first) || !map.keyframes.contains(loop.second);
  });
  stale_points_ = map.points.size();
  last_stale_point_ = map.points.empty() ? 0 : map.points.rbegin()->first;
  for (const auto& [id, keyframe] : map.keyframes) stale_keyframes_.insert(id);
  for (const KeyframeLink& link : map.links) {
    if (link.is_loop && shown_loops_.emplace(link.from, link.to).second)
      changes.loops.push_back({link.from, link.to});
  }
}

}  // namespace monoslam
