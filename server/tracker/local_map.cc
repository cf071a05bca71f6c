#include "server/tracker/local_map.h"

#include <algorithm>
#include <limits>

#include "server/filter/camera_uncertainty.h"
#include "server/filter/disparity.h"
#include "server/tracker/turns.h"

namespace monoslam {
namespace {

// A map starts only with this many corners.
constexpr size_t kMinFirstCorners = 12;
// Three matches fix a pose, so it takes as many again to check it.
constexpr int kMinInliers = 6;
// Things come to hide a view bit by bit. When nearly all of it goes at once, what is left of the
// matches is more likely chance than truth.
constexpr double kMinKeptShare = 0.2;
// After a loss the ellipses are wide, and a few wrong matches can agree by chance.
constexpr int kMinInliersAfterLoss = 12;
constexpr double kMinInlierShareAfterLoss = 0.25;
// Below this many inliers, the next frame searches every ellipse.
constexpr int kFewInliers = 8;
// If less than this share of those whose turn it is agree, all landmarks are heard.
constexpr double kMinTurnShare = 0.75;
// A longer step than this many scene distances brings so much news that more landmarks get a turn.
constexpr double kShortStep = 0.015;
// A lost camera is more likely near where it was last seen than on its last course.
constexpr double kSpeedKeptWhileLost = 0.7;
// Over a longer gap, constant velocity says nothing.
constexpr double kMaxStepS = 1;

// A match's error lasts as long as its landmark, while the filter takes it as new in each frame. So
// the map drifts further than the filter knows: by these sigmas of turn (rad), shift (scene
// distances) and growth for each time that all landmarks in view are replaced.
constexpr double kDriftTurn = 0.001;
constexpr double kDriftShift = 0.001;
constexpr double kDriftGrowth = 0.003;

int CountInliers(const std::vector<Attempt>& attempts) {
  return static_cast<int>(std::ranges::count_if(attempts, &Attempt::is_inlier));
}

}  // namespace

LocalMap::LocalMap(const Camera& camera, const TrackerOptions& options, LandmarkId next_id)
    : options_(options),
      filter_(camera, options.filter),
      association_(options.ransac),
      roster_(options.roster, next_id) {
  if (options.startup_adjustment && !options.roster.candidates.six_parameter) startup_.emplace();
}

void LocalMap::InheritSensor(const LocalMap& other) {
  filter_.mutable_state().camera.sensor = other.filter_.state().camera.sensor;
  filter_.mutable_covariance().matrix().block<2, 2>(kSensorError, kSensorError) =
      other.filter_.covariance().matrix().block<2, 2>(kSensorError, kSensorError);
}

bool LocalMap::Start(const FramePair& frames, std::span<const Seed> seeds) {
  time_s_ = last_tracked_s_ = frames.time_s;
  if (seeds.empty()) {
    Grow(frames, {});
  } else {
    startup_.reset();
    const auto recall = [&](std::span<const Eigen::Vector2d>, int wanted) {
      return std::vector(seeds.begin(),
                         seeds.begin() + std::min<std::ptrdiff_t>(wanted, std::ssize(seeds)));
    };
    roster_.Replenish(frames, {}, recall, filter_);
    roster_.AdmitSeeds(filter_);
  }
  return roster_.features().size() >= kMinFirstCorners;
}

LocalMap::Result LocalMap::Track(const FramePair& frames, const Recall& recall) {
  const bool was_lost = last_tracked_s_ < time_s_;
  if (was_lost) filter_.Brake(kSpeedKeptWhileLost);
  filter_.Predict(std::min(frames.time_s - time_s_, kMaxStepS));
  time_s_ = frames.time_s;

  repaired_ = false;
  const bool saw_beacons = std::exchange(matched_beacons_, 0) > 0;
  if (!KeepCovariancePositive()) return Result::kBroken;

  const Matcher matcher(options_.match, frames, last_tracked_s_);
  const int former_inliers = CountInliers(attempts_);
  const bool wide = was_lost || !options_.match.follow || former_inliers < kFewInliers;
  const std::vector<LandmarkId> waiting = Search(matcher, wide);
  const int beacons = VetBeacons(saw_beacons);
  if (!IsConvincing(was_lost, waiting.empty() ? former_inliers : 0) ||
      !association_.Fuse(attempts_, filter_)) {
    for (Attempt& attempt : attempts_)
      attempt.outcome = std::min(attempt.outcome, MatchOutcome::kRejected);
    return Result::kLost;
  }
  matched_beacons_ = beacons;
  if (options_.disparity && !was_lost) FuseDisparities(last_tracked_s_);
  Association::Check(waiting, roster_.features(), matcher, filter_, attempts_);
  last_tracked_s_ = time_s_;

  for (const Attempt& attempt : attempts_) {
    // The adjustment also gets the rejected matches, since it may overturn what rejected them.
    if (startup_ && attempt.sighting)
      startup_->Record(filter_, attempt.prediction.id, *attempt.sighting);
  }
  roster_.Review(attempts_, time_s_, filter_);
  for (const auto& [id, sighting] : roster_.TrackCandidates(matcher, time_s_, filter_)) {
    if (startup_) startup_->Record(filter_, id, sighting);
  }
  Grow(frames, recall);
  return KeepCovariancePositive() ? Result::kTracked : Result::kBroken;
}

std::vector<LandmarkId> LocalMap::Search(const Matcher& matcher, bool wide) {
  const Features& features = roster_.features();
  const auto search = [&](size_t count) {
    Turns turns = TakeTurns(filter_.state(), features, last_tracked_s_, count);
    attempts_ = association_.Search(turns.now, features, matcher, time_s_, wide, filter_);
    return std::move(turns.waiting);
  };
  if (wide || startup_) return search(features.size());
  const double count = options_.roster.fused * std::max(1.0, filter_.LastStep() / kShortStep);
  std::vector<LandmarkId> waiting =
      search(static_cast<size_t>(std::min(count, static_cast<double>(features.size()))));
  if (waiting.empty() || CountInliers(attempts_) >= kMinTurnShare * options_.roster.fused)
    return waiting;
  return search(features.size());
}

bool LocalMap::KeepCovariancePositive() {
  Covariance& covariance = filter_.mutable_covariance();
  if (covariance.LooksPositive(filter_.state().camera_block)) return true;
  repaired_ = true;
  return covariance.Repair();
}

bool LocalMap::IsConvincing(bool was_lost, int former_inliers) const {
  const int inliers = CountInliers(attempts_);
  if (!was_lost) return inliers >= kMinInliers && inliers >= kMinKeptShare * former_inliers;
  const auto in_view = static_cast<double>(std::ranges::count_if(attempts_, &Attempt::in_view));
  return inliers >= kMinInliersAfterLoss && inliers >= kMinInlierShareAfterLoss * in_view;
}

void LocalMap::Grow(const FramePair& frames, const Recall& recall) {
  if (startup_) startup_->EndFrame(time_s_, filter_);
  if (startup_ && startup_->finished()) startup_.reset();
  const std::optional<AnchorId> anchor = roster_.Replenish(frames, attempts_, recall, filter_);
  if (startup_ && anchor) startup_->RecordAnchor(*anchor);
  if (!startup_) roster_.ConvertLinearLandmarks(filter_);
  const double replaced =
      1.0 * roster_.Promote(attempts_, time_s_, filter_) / options_.roster.target;
  if (replaced == 0) return;
  const WorldMatrix drift = replaced * AboutCamera(kDriftTurn, kDriftShift, kDriftGrowth, filter_);
  if (filter_.state().world) {
    WidenWorld(drift, filter_);
  } else {
    drift_ += drift;
  }
}

Matrix6d LocalMap::PoseCovariance() const {
  const State& state = filter_.state();
  const Matrix6d known = monoslam::PoseCovariance(state, filter_.covariance());
  return state.world ? known : known + DriftCovariance(state.camera.map_from_camera, drift_);
}

std::vector<LandmarkId> LocalMap::AddCorners(const FramePair& frames,
                                             std::span<const BeaconPoint> corners) {
  const AnchorId anchor = filter_.AddAnchor();
  if (startup_) startup_->RecordAnchor(anchor);
  std::vector<LandmarkId> ids;
  for (const BeaconPoint& corner : corners) {
    ids.push_back(roster_.AddChosenCorner(frames, anchor, corner.pixel, filter_));
  }
  return ids;
}

bool LocalMap::WasSeen(LandmarkId id) const {
  const auto feature = roster_.features().find(id);
  return feature != roster_.features().end() && feature->second.seen_s == last_tracked_s_;
}

int LocalMap::VetBeacons(bool saw_beacons) {
  if (!filter_.state().world) return 0;
  const auto is_matched_beacon = [&](const Attempt& attempt) {
    const Landmark& landmark = filter_.state().landmarks.at(attempt.prediction.id);
    return attempt.is_inlier() && landmark.is_beacon() && !landmark.is_promoted;
  };
  const int matched = static_cast<int>(std::ranges::count_if(attempts_, is_matched_beacon));
  if (saw_beacons || matched >= kMinBeacons) return matched;
  // Their ellipses have grown while they were hidden, and no other landmark can contradict them.
  for (Attempt& attempt : attempts_) {
    if (is_matched_beacon(attempt)) attempt.outcome = MatchOutcome::kRejected;
  }
  return 0;
}

void LocalMap::FuseDisparities(double previous_s) {
  std::vector<TwoStateMeasurement> disparities;
  for (const Attempt& attempt : attempts_) {
    const LandmarkId id = attempt.prediction.id;
    const Feature& feature = roster_.features().at(id);
    if (!attempt.is_inlier() || feature.seen_s != previous_s) continue;
    if (const auto disparity = MeasureDisparity(filter_, id, feature.last_pixel, *attempt.sighting))
      disparities.push_back(*disparity);
  }
  filter_.UpdateTwoStates(disparities, filter_.state().previous_block,
                          std::numeric_limits<double>::infinity());
}

}  // namespace monoslam
