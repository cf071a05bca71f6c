#include "server/tracker/local_map.h"

#include <algorithm>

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
// A lost camera is more likely near where it was last seen than on its last course.
constexpr double kSpeedKeptWhileLost = 0.7;
// Over a longer gap, constant velocity says nothing.
constexpr double kMaxStepS = 1;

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
  if (!KeepCovariancePositive()) return Result::kBroken;

  const Matcher matcher(options_.match, frames, last_tracked_s_);
  const int former_inliers = CountInliers(attempts_);
  const bool wide = was_lost || !options_.match.follow || former_inliers < kFewInliers;
  attempts_ = association_.Search(roster_.features(), matcher, time_s_, wide, filter_);
  if (!IsConvincing(was_lost, former_inliers) || !association_.Fuse(attempts_, filter_)) {
    for (Attempt& attempt : attempts_)
      attempt.outcome = std::min(attempt.outcome, MatchOutcome::kRejected);
    return Result::kLost;
  }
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
  roster_.Promote(attempts_, time_s_, filter_);
}

}  // namespace monoslam
