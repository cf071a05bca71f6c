#include "server/mapping/tracked_points.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "server/filter/landmark_forms.h"
#include "server/filter/landmark_point.h"
#include "server/filter/median.h"

namespace monoslam {
namespace {

constexpr int kMatureMatches = 3;

// Two corners this near each other are taken to lie at one depth.
constexpr double kSameCornerPx = 6;
// A pair of depths counts if their ratio is known to this share.
constexpr double kMaxRatioSigma = 0.15;
constexpr size_t kMinRatios = 6;

// The landmark's error along its line of sight, as an error of the inverse depth now.
double InverseDepthSigma(const Filter& filter, const Landmark& landmark,
                         const Eigen::Vector4d& in_camera) {
  const Covariance& covariance = filter.covariance();
  if (landmark.form != LandmarkForm::kXyz)
    return std::sqrt(InverseDepthVariance(covariance, landmark)) / in_camera.z();
  const int at = covariance.offset(landmark.block);
  return std::sqrt(std::abs(covariance.matrix().block<3, 3>(at, at).trace())) /
         std::pow(in_camera.z(), 2);
}

}  // namespace

std::vector<TrackedPoint> ListTrackedPoints(const LocalMap& local, const KeyframeMap& map) {
  const State& state = local.filter().state();
  const Similarity camera_from_local = {state.camera.map_from_camera.Inverse()};
  std::vector<TrackedPoint> tracked;
  for (const auto& [id, feature] : local.roster().features()) {
    if (feature.seen_s != local.last_tracked_s()) continue;
    const Landmark& landmark = state.landmarks.at(id);
    if (landmark.is_beacon()) continue;
    const Eigen::Vector4d in_camera = camera_from_local.Apply(ToPoint(state, landmark).point);
    if (!(in_camera.z() > 0)) continue;
    const bool is_seeded = map.points.contains(feature.tag);
    tracked.push_back(
        {.landmark = id,
         .point = is_seeded ? feature.tag : id,
         .is_mapped = is_seeded || map.points.contains(id),
         .is_seeded = is_seeded,
         .is_mature = !landmark.is_candidate() && feature.matches >= kMatureMatches,
         .pixel = feature.last_pixel,
         .in_camera = in_camera,
         .inverse_depth = in_camera.w() / in_camera.z(),
         .inverse_depth_sigma = InverseDepthSigma(local.filter(), landmark, in_camera)});
  }
  return tracked;
}

size_t CountSeeds(std::span<const TrackedPoint> tracked) {
  return std::ranges::count_if(tracked, &TrackedPoint::is_seeded);
}

bool SeesAny(const Keyframe& keyframe, std::span<const TrackedPoint> tracked) {
  return std::ranges::any_of(*keyframe.observations, [&](const Observation& observation) {
    return std::ranges::find(tracked, observation.point, &TrackedPoint::point) != tracked.end();
  });
}

void RefreshDepths(const Tracker& tracker, std::span<const TrackedPoint> tracked,
                   KeyframeId first_host, KeyframeMap& map) {
  const Similarity map_from_camera =
      tracker.placement().map_from_local *
      Similarity{tracker.map()->filter().state().camera.map_from_camera};
  for (const TrackedPoint& now : tracked) {
    if (!now.is_mapped || now.is_seeded) continue;
    MapPoint& point = map.points.at(now.point);
    if (point.host < first_host) continue;
    const Eigen::Vector4d in_host =
        (map.keyframes.at(point.host).map_from_camera.Inverse() * map_from_camera)
            .Apply(now.in_camera);
    if (!(in_host.z() > 0)) continue;
    point.inverse_depth = in_host.w() / in_host.z();
    point.inverse_depth_sigma = now.inverse_depth_sigma * now.in_camera.z() / in_host.z();
  }
}

Keyframe MakeKeyframe(KeyframeId id, int64_t time_ns, const Tracker& tracker,
                      std::span<const TrackedPoint> tracked, std::span<const PointMatch> recognized,
                      KeyframeMap& map) {
  const FrameView view(tracker, /*moving=*/true);
  const double scale = tracker.placement().map_from_local.scale;
  auto observations = std::make_shared<std::vector<Observation>>();
  std::set<PointId> observed;
  const auto observe = [&](PointId point, const Eigen::Vector2d& pixel,
                           const Eigen::Vector2d& ray) {
    const std::optional<Descriptor> descriptor = view.Describe(pixel);
    if (descriptor && observed.insert(point).second)
      observations->push_back({point, ray.cast<float>(), *descriptor});
  };
  for (const TrackedPoint& point : tracked) {
    const std::optional<Eigen::Vector2d> ray =
        view.IdealRay(point.pixel, point.inverse_depth / scale);
    if (!ray || !(point.is_mapped || point.is_mature)) continue;
    observe(point.point, point.pixel, *ray);
    if (point.is_mapped) continue;
    MapPoint& added =
        map.points[point.point] = {id, *ray, point.inverse_depth, point.inverse_depth_sigma,
                                   std::make_shared<Appearance>(view.frame(), point.pixel)};
    view.camera().Unproject(point.pixel, &added.ray_by_pixel);
  }
  for (const PointMatch& match : recognized) observe(match.id, match.pixel, match.ray);
  observations->shrink_to_fit();
  return {time_ns,
          {view.map_from_camera(), scale},
          tracker.map()->filter().scene_distance(),
          view.pixel_size(),
          std::move(observations)};
}

std::optional<double> CompareScales(std::span<const TrackedPoint> tracked, const Resection& found,
                                    const FrameView& view) {
  FrameView moved = view;
  moved.MoveTo(found.map_from_camera);
  std::vector<double> ratios;
  for (const PointMatch& match : found.inliers) {
    const Seed stored = moved.ToSeed(match, 1);
    for (const TrackedPoint& point : tracked) {
      if (!point.is_mature || (point.pixel - match.pixel).norm() > kSameCornerPx) continue;
      const double sigma = std::hypot(stored.inverse_depth_sigma / stored.inverse_depth,
                                      point.inverse_depth_sigma / point.inverse_depth);
      if (stored.inverse_depth > 0 && point.inverse_depth > 0 && sigma < kMaxRatioSigma) {
        ratios.push_back(point.inverse_depth / stored.inverse_depth);
      }
    }
  }
  if (ratios.size() < kMinRatios) return std::nullopt;
  return Median(std::move(ratios));
}

}  // namespace monoslam
