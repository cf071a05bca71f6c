#include "server/mapping/point_recall.h"

#include <algorithm>

#include "server/mapping/frame_view.h"
#include "server/vision/corners.h"

namespace monoslam {
namespace {

constexpr double kRestS = 2;
constexpr double kRecallViewDistance = 3;
constexpr size_t kRecallKeyframes = 4;
constexpr double kRecallRadiusPx = 8;

}  // namespace

std::vector<Seed> PointRecall::Find(const KeyframeMap& map, const Tracker& tracker,
                                    std::span<const Eigen::Vector2d> taken, int wanted) {
  const double time_s = tracker.frames().time_s;
  std::erase_if(resting_until_s_, [&](const auto& entry) { return entry.second < time_s; });
  for (const auto& [id, feature] : tracker.map()->roster().features()) {
    resting_until_s_[feature.tag != 0 ? feature.tag : id] =
        std::max(feature.seen_s + kRestS, time_s);
  }

  const FrameView view(tracker, /*moving=*/true);
  const double spacing_px =
      LeastCornerSpacing(view.frame().level(0), tracker.options().roster.target);
  std::vector<Eigen::Vector2d> occupied(taken.begin(), taken.end());
  std::vector<Seed> seeds;
  for (const PointId id : PointsSeenFrom(
           map,
           NearestKeyframes(map, view.map_from_camera(), kRecallViewDistance, kRecallKeyframes))) {
    if (std::ssize(seeds) >= wanted) break;
    if (resting_until_s_.contains(id)) continue;
    const std::optional<Prediction> prediction = view.Predict(map, id);
    if (!prediction || !KeepsAway(prediction->pixel, occupied, spacing_px)) continue;
    resting_until_s_[id] = time_s + kRestS;
    if (const std::optional<PointMatch> match = view.Find(map, *prediction, kRecallRadiusPx)) {
      seeds.push_back(view.ToSeed(*match, tracker.placement().map_from_local.scale));
      occupied.push_back(match->pixel);
    }
  }
  return seeds;
}

}  // namespace monoslam
