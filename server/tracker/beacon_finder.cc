#include "server/tracker/beacon_finder.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "server/vision/tag_detector.h"

namespace monoslam {
namespace {

// A search for tags costs about a frame, and is less urgent while beacons are matched.
constexpr int kFramesBetweenLooks = 15;
constexpr int kFramesBetweenLooksWhileSeen = 60;
// A smaller tag has no room for four patches.
constexpr double kMinTagSidePx = 20;

// A survey ends once the depths give the scale to this share.
constexpr double kSurveyedSigma = 0.03;
// Points whose RMS misfit is above this many sigmas are wrongly given.
constexpr double kMaxMisfitSigmas = 6;
// A tag that is neither where the covariance allows, nor within this share of the way since beacons
// were last matched, is in the wrong place.
constexpr double kMaxBeaconDriftShare = 0.05;

double SideOf(std::span<const BeaconPoint> tag) {
  return std::min((tag[1].pixel - tag[0].pixel).norm(), (tag[2].pixel - tag[1].pixel).norm());
}

// How far the points are from their rays, at most.
double MissM(std::span<const BeaconPoint> points, const Pose& world_from_camera,
             const Camera& camera) {
  double miss_m = 0;
  for (const BeaconPoint& point : points) {
    const Eigen::Vector3d in_camera = world_from_camera.Inverse() * point.position_m;
    if (const std::optional<Eigen::Vector2d> ray = camera.Unproject(point.pixel)) {
      miss_m =
          std::max(miss_m, (in_camera.norm() * ray->homogeneous().normalized() - in_camera).norm());
    }
  }
  return miss_m;
}

std::vector<Feature> FeaturesAt(const FramePair& frames, const Camera& camera,
                                std::span<const BeaconPoint> points) {
  std::vector<Feature> features;
  for (const BeaconPoint& point : points)
    features.push_back(FeatureAt(frames, camera, point.pixel));
  return features;
}

// Empty if the tag is too small, or not wholly where features may be taken.
std::vector<BeaconPoint> CornersOf(const BeaconTag& tag, const DetectedTag& detected,
                                   const Camera& camera, const Mask& mask) {
  std::vector<BeaconPoint> corners;
  for (const Eigen::Vector3d& in_tag : tag.CornersInTag()) {
    const Eigen::Vector2d& pixel = detected.pixels.at(corners.size());
    if (!camera.Contains(pixel, 0) || !mask.Allows(pixel)) return {};
    corners.push_back({pixel, tag.map_from_tag.value_or(Pose()) * in_tag});
  }
  if (SideOf(corners) < kMinTagSidePx) return {};
  return corners;
}

}  // namespace

absl::Status CheckPointsFit(const Camera& camera, std::span<const BeaconPoint> points,
                            const BeaconOptions& options) {
  if (points.empty()) return absl::OkStatus();
  const std::vector<PoseFit> fits = FitPoses(camera, points);
  if (fits.empty()) {
    return absl::InvalidArgumentError(
        "beacons: no pose of this camera shows all the points. Check their pixels and positions.");
  }
  const double distance_m = (fits[0].camera_from_world * points[0].position_m).norm();
  const double sigma_px =
      std::hypot(options.sigma_px, options.sigma_m * camera.calibration().fx / distance_m);
  const double misfit_px =
      std::sqrt(fits[0].squared_error_px2 / static_cast<double>(points.size()));
  if (misfit_px <= kMaxMisfitSigmas * sigma_px) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "beacons: the best pose misses the points by %.1f pixels. Check that each pixel is with its "
      "own position, or raise the option beacons.sigma_px or beacons.sigma_m.",
      misfit_px));
}

void BeaconFinder::Measure(const FramePair& frames, const Placement& placement, LocalMap& map) {
  const State& state = map.filter().state();
  unchecked_way_m_ +=
      placement.map_from_local.scale *
      (state.camera.map_from_camera.translation - state.map_from_previous.translation).norm();
  if (map.sees_beacons() || survey_) unchecked_way_m_ = 0;
  surveyed_corners_ = 0;
  if (std::vector<BeaconPoint> points = std::exchange(beacons_.points, {}); !points.empty()) {
    std::vector<Feature> features = FeaturesAt(frames, map.filter().camera(), points);
    BeginSurvey({BeaconRoster::kPoints, std::move(points), std::move(features)}, frames, map);
  }
  if (!beacons_.tags.empty() && !survey_ && --frames_to_next_look_ < 0) {
    frames_to_next_look_ = map.sees_beacons() ? kFramesBetweenLooksWhileSeen : kFramesBetweenLooks;
    LookForTags(frames, placement.map_id, map);
  }
  if (survey_) GoOnSurveying(placement, map);
  if (IsInBeaconFrame(placement.map_id) && map.filter().state().world && !map.is_starting_up() &&
      !(survey_ && survey_->sighted.gives_frame)) {
    roster_.Tend(map);
  }
}

void BeaconFinder::LookForTags(const FramePair& frames, uint32_t map_id, LocalMap& map) {
  const Filter& filter = map.filter();
  const State& state = filter.state();
  const bool can_learn = IsInBeaconFrame(map_id) && state.world && !map.is_starting_up();
  const bool wants_scale = !state.world || ScaleVariance(filter) > std::pow(kSurveyedSigma, 2);
  std::optional<Sighted> best;
  for (const DetectedTag& detected : DetectTags(frames.current.level(0))) {
    const auto tag = std::ranges::find(beacons_.tags, detected.id, &BeaconTag::id);
    if (tag == beacons_.tags.end()) continue;
    if (roster_.IsMatched(tag->id, map)) {
      rejected_tags_.erase(tag->id);
      continue;
    }
    Sighted sighted = {tag->id,
                       CornersOf(*tag, detected, filter.camera(), frames.mask),
                       {},
                       tag->map_from_tag.has_value()};
    if (sighted.points.empty() || !(sighted.gives_frame || wants_scale)) continue;
    sighted.features = FeaturesAt(frames, filter.camera(), sighted.points);
    if (sighted.gives_frame && can_learn) {
      const Pose world_from_camera =
          state.world->map_from_world.Inverse() * state.camera.map_from_camera;
      roster_.Learn(tag->id, sighted.points, sighted.features, world_from_camera.Inverse(), map);
      roster_.Tend(map);

      if (roster_.IsExpected(tag->id, map)) continue;
      if (map.sees_beacons() || MissM(sighted.points, world_from_camera, filter.camera()) >
                                    kMaxBeaconDriftShare * unchecked_way_m_) {
        roster_.Forget(tag->id, map);
        rejected_tags_.insert(tag->id);
        continue;
      }
      // The map has drifted further than an update could mend, so it is surveyed anew.
    }
    const auto rank = [](const Sighted& s) { return std::pair(s.gives_frame, SideOf(s.points)); };
    if (!best || rank(sighted) > rank(*best)) best = std::move(sighted);
  }
  if (best) BeginSurvey(*std::move(best), frames, map);
}

void BeaconFinder::BeginSurvey(Sighted sighted, const FramePair& frames, LocalMap& map) {
  std::vector<PoseFit> fits = FitPoses(map.filter().camera(), sighted.points);
  if (fits.empty()) return;
  if (sighted.gives_frame) roster_.Withdraw(map);
  Survey survey(sighted.points, map.AddCorners(frames, sighted.points), std::move(fits),
                options_.sigma_px);
  // A young map has nothing to lose by a rough world.
  const bool is_provisional = map.is_starting_up() || map.attempts().empty();
  survey_ = {std::move(sighted), std::move(survey), is_provisional};
}

void BeaconFinder::GoOnSurveying(const Placement& placement, LocalMap& map) {
  Filter& filter = map.mutable_filter();
  const auto& [sighted, survey, is_provisional] = *survey_;
  const std::optional<ScaleReading> reading = survey.ReadScale(filter);
  const bool is_done = reading && !map.is_starting_up() &&
                       Survey::DepthVariance(*reading, filter) < std::pow(kSurveyedSigma, 2);
  if (reading && (is_done || is_provisional)) {
    const bool is_new = !filter.state().world;
    if (sighted.gives_frame) {
      survey.PlaceWorld(filter);
      framed_maps_.insert(placement.map_id);
    } else if (is_new || is_provisional) {
      SetWorld(placement.map_from_local.Inverse(), filter);
      SetScale(*reading, filter.state().world->map_from_world.rigid.translation, filter);
    } else if (reading->Variance(filter.covariance()) < ScaleVariance(filter)) {
      SetScale(*reading, filter.state().camera.map_from_camera.translation, filter);
    }
  }
  const bool is_seen = std::ranges::any_of(map.attempts(), [&](const Attempt& attempt) {
    return std::ranges::count(survey_->survey.corners(), attempt.prediction.id) > 0;
  });
  const bool is_fresh = sighted.features[0].born_s == map.last_tracked_s();
  if (is_surveying() && sighted.gives_frame) {
    surveyed_corners_ = static_cast<int>(
        std::ranges::count_if(survey.corners(), [&](LandmarkId id) { return map.WasSeen(id); }));
  }
  if (is_done || !reading || !(is_seen || is_fresh || map.is_starting_up())) EndSurvey(map);
}

void BeaconFinder::EndSurvey(LocalMap& map) {
  const auto& [sighted, survey, is_provisional] = *survey_;
  if (sighted.gives_frame) {
    roster_.Learn(sighted.group, sighted.points, sighted.features,
                  survey.Fit(map.filter()).camera_from_world, map);
    // The beacons take their place.
    for (const LandmarkId id : survey.corners()) map.Remove(id);
  }
  survey_.reset();
}

void BeaconFinder::Withdraw(LocalMap& map) {
  if (survey_) EndSurvey(map);
  roster_.Withdraw(map);
}

}  // namespace monoslam
