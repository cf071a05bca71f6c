#include "server/tracker/retirement.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "server/tracker/matcher.h"

namespace monoslam {
namespace {

// A landmark may miss this often in a row, and once more for every few times that it was found.
constexpr int kBaseMisses = 3;
constexpr int kMatchesPerMiss = 5;
constexpr int kMaxMisses = 30;
constexpr int kMinSearchesForShare = 10;

// Past this change of size, a patch has too little in common with its first appearance.
constexpr double kMaxZoom = 3.5;
// A landmark's claim to its place halves in this time out of sight.
constexpr double kClaimHalfLifeS = 0.33;

// A camera that takes long steps along its axis, and is far from a landmark's anchor, will not soon
// be back. So the landmark only costs time once it has been passed. An anchor's last one stays
// longer, since the anchors hold the scale. All in scene distances.
constexpr double kDrivingStep = 0.02;
constexpr double kFarBaseline = 0.4;
constexpr double kPassedWay = 0.15;
constexpr double kPassedAnchorWay = 0.3;

}  // namespace

bool KeepsFailing(const Feature& feature, double min_match_share) {
  if (min_match_share > 0) {
    const int searches = feature.matches + feature.misses;
    return searches >= kMinSearchesForShare && feature.matches < min_match_share * searches;
  }
  const int allowed = feature.matches == 0
                          ? 1
                          : std::min(kBaseMisses + feature.matches / kMatchesPerMiss, kMaxMisses);
  return feature.misses_in_a_row >= allowed;
}

bool IsZoomedTooFar(const Feature& feature, const Prediction& prediction) {
  const double zoom = std::sqrt(std::abs(PredictedWarp(feature, prediction).determinant()));
  return !(zoom < kMaxZoom && zoom > 1 / kMaxZoom);
}

std::vector<LandmarkId> ListPassed(const Filter& filter, const Features& features, double time_s) {
  const State& state = filter.state();
  const Eigen::Vector3d velocity = state.camera.velocity_in_camera / filter.scene_distance();
  if (filter.LastStep() <= kDrivingStep || std::abs(velocity.z()) < velocity.head<2>().norm())
    return {};
  std::map<AnchorId, int> users;
  for (const auto& [id, landmark] : state.landmarks) ++users[landmark.anchor];
  std::vector<LandmarkId> passed;
  for (const auto& [id, landmark] : state.landmarks) {
    if (landmark.is_candidate() || landmark.form != LandmarkForm::kAnchored) continue;
    const double way = (time_s - features.at(id).seen_s) * velocity.norm();
    if (way <= (users[landmark.anchor] > 1 ? kPassedWay : kPassedAnchorWay) ||
        filter.Baseline(landmark) < kFarBaseline)
      continue;
    passed.push_back(id);
    --users[landmark.anchor];
  }
  return passed;
}

std::vector<LandmarkId> ListIdle(const State& state, const Features& features, double time_s) {
  std::vector<std::pair<double, LandmarkId>> claims;
  for (const auto& [id, feature] : features) {
    const Landmark& landmark = state.landmarks.at(id);
    if (feature.seen_s < time_s && !landmark.is_candidate() && !landmark.is_beacon())
      claims.emplace_back(feature.matches / (time_s - feature.seen_s + kClaimHalfLifeS), id);
  }
  std::ranges::sort(claims);
  std::vector<LandmarkId> idle;
  for (const auto& [claim, id] : claims) idle.push_back(id);
  return idle;
}

}  // namespace monoslam
