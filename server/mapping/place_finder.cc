#include "server/mapping/place_finder.h"

#include <algorithm>
#include <utility>

#include "server/mapping/drift.h"
#include "server/mapping/map_points.h"
#include "server/mapping/place_recognizer.h"

namespace monoslam {
namespace {

// A keyframe is worth verifying if this many corners look like its own.
constexpr int kMinVotes = 7;
constexpr size_t kPlacesTried = 2;
// From farther than this many of its scene distances, a keyframe's corners no longer look the same.
constexpr double kRecognitionRange = 0.75;

}  // namespace

std::optional<Place> PlaceFinder::FindAnywhere() {
  if (atlas_.maps().empty()) return std::nullopt;
  const FrameView view(tracker_, /*moving=*/false);
  const DescribedCorners corners = DescribeFrame(view, detector_);
  for (const auto& [map_id, known] : atlas_.maps()) {
    size_t tried = 0;
    for (const auto& [id, votes] : known->places().Query(corners.descriptors, kMinVotes)) {
      if (++tried > kPlacesTried) break;
      std::optional<Resection> found = VerifyPlace(known->map(), id, corners, view);
      if (!found) continue;
      const Keyframe& keyframe = known->map().keyframes.at(id);
      return Place{map_id, id, *std::move(found),
                   keyframe.scene_distance * keyframe.map_from_camera.scale};
    }
  }
  return std::nullopt;
}

std::optional<Place> PlaceFinder::FindRevisit(const Tie& tie,
                                              std::span<const TrackedPoint> tracked) {
  const FrameView view(tracker_, /*moving=*/true);
  // Describing the frame costs as much as tracking it, and on new ground there is no need to.
  std::optional<DescribedCorners> corners;
  for (const auto& [map_id, known] : atlas_.maps()) {
    const bool is_own = map_id == tie.map_id && !atlas_.is_shared();
    const auto loop_ends = is_own ? ListLoopEnds(tie, tracked) : std::vector<KeyframeId>();
    if (is_own && loop_ends.empty()) continue;
    if (!corners) corners = DescribeFrame(view, detector_);
    size_t tried = 0;
    for (const auto& [id, votes] : known->places().Query(corners->descriptors, kMinVotes)) {
      if (is_own && !std::ranges::binary_search(loop_ends, id)) continue;
      if (++tried > kPlacesTried) break;
      std::optional<Resection> found = VerifyPlace(known->map(), id, *corners, view);
      if (!found) continue;
      const std::optional<double> scale = CompareScales(tracked, *found, view);
      if (!scale) continue;
      Place place = {map_id, id, *std::move(found), *scale};
      if (IsPlausible(place, tie)) return place;
    }
  }
  return std::nullopt;
}

std::vector<KeyframeId> PlaceFinder::ListLoopEnds(const Tie& tie,
                                                  std::span<const TrackedPoint> tracked) const {
  // A few far points are found again even after much drift, and do not show that a place is tied
  // in.
  std::vector<TrackedPoint> ties(tracked.begin(), tracked.end());
  if (CountSeeds(tracked) < kMinSeeds)
    std::erase_if(ties, [](const TrackedPoint& point) { return point.is_seeded; });

  const KeyframeMap& map = atlas_.Find(tie.map_id)->map();
  const Eigen::Vector3d position = MapFromCamera().translation;
  std::vector<KeyframeId> ends;
  for (const auto& [id, way] : PathLengths(map, tie.reference)) {
    if (id + kRecentKeyframes > map.keyframes.rbegin()->first) break;
    const Keyframe& keyframe = map.keyframes.at(id);
    const double range =
        kRecognitionRange * keyframe.scene_distance * keyframe.map_from_camera.scale;
    if ((keyframe.map_from_camera.rigid.translation - position).norm() <
            MaxPlausibleShift(way + tie.travelled, SceneDistance()) + range &&
        !SeesAny(keyframe, ties)) {
      ends.push_back(id);
    }
  }
  return ends;
}

bool PlaceFinder::IsPlausible(const Place& place, const Tie& tie) const {
  if (place.map_id != tie.map_id) return true;
  double way = tie.travelled;
  if (!atlas_.is_shared())
    way += PathLengths(atlas_.Find(tie.map_id)->map(), tie.reference).at(place.keyframe);
  const Similarity drift = {MapFromCamera().Inverse() * place.pose.map_from_camera,
                            place.scale / tracker_.placement().map_from_local.scale};
  return IsPlausibleDrift(drift, way, SceneDistance());
}

Pose PlaceFinder::MapFromCamera() const {
  return tracker_.placement().map_from_local *
         tracker_.map()->filter().state().camera.map_from_camera;
}

double PlaceFinder::SceneDistance() const {
  return tracker_.placement().map_from_local.scale * tracker_.map()->filter().scene_distance();
}

}  // namespace monoslam
