#include "server/tracker/roster.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "server/filter/landmark_forms.h"
#include "server/tracker/retirement.h"

namespace monoslam {
namespace {

// New corners are sought below this share of the target. Each batch costs an anchor, so a handful
// is not worth taking.
constexpr double kRefillShare = 0.8;
constexpr size_t kMinBatch = 4;
// Corners on something that moves are lost at once, and would be replaced in every frame. So this
// soon after a batch, the next comes only below the lower share.
constexpr double kBatchIntervalS = 0.15;
constexpr double kUrgentRefillShare = 0.5;

// Candidates enter early while the landmarks in view, or the inliers, are below these shares of the
// target. A landmark that has matched this often counts as in view even while something hides it.
constexpr double kNeededInViewShare = 0.3;
constexpr double kNeededInlierShare = 0.2;
constexpr int kProvenMatches = 30;
// The wait sorts out corners that move, so it is cut short only as far as a turn takes landmarks
// out of view: the first share rises to this one, with the share that leaves during a wait.
constexpr double kNeededWhileTurningShare = 0.6;
constexpr double kHasteFactor = 1.5;

// A landmark whose depth is unsure by a squared pixel gets its turn this much sooner.
constexpr double kUrgencyPerPx2 = 4;

// A candidate that is found further than this from its prediction is aligned again.
constexpr double kKnownVariancePx2 = 2;

void NoteSighting(const Prediction& prediction, const Sighting& sighting, double time_s,
                  Feature& feature) {
  feature.seen_s = time_s;
  feature.last_pixel = sighting.pixel;
  feature.last_from_first = PredictedWarp(feature, prediction);
}

std::vector<LandmarkId> CandidateIds(const State& state) {
  std::vector<LandmarkId> ids;
  for (const auto& [id, landmark] : state.landmarks) {
    if (landmark.is_candidate()) ids.push_back(id);
  }
  return ids;
}

}  // namespace

Feature FeatureAt(const FramePair& frames, const Camera& camera, const Eigen::Vector2d& pixel) {
  Feature feature;
  feature.appearance = Appearance(frames.current, pixel);
  camera.Unproject(pixel, &feature.first_ray_by_pixel);
  feature.born_s = feature.seen_s = frames.time_s;
  feature.last_pixel = pixel;
  return feature;
}

void Roster::Review(std::span<const Attempt> attempts, double time_s, Filter& filter) {
  for (const Attempt& attempt : attempts) {
    const LandmarkId id = attempt.prediction.id;
    Feature& feature = features_.at(id);
    if (attempt.is_inlier()) {
      if (attempt.has_turn) feature.urgency = 0;
      feature.urgency += 1 + kUrgencyPerPx2 * attempt.prediction.own_variance;
      NoteSighting(attempt.prediction, *attempt.sighting, time_s, feature);
      ++feature.matches;
      feature.misses_in_a_row = 0;
    } else if (attempt.in_view) {
      ++feature.misses;
      ++feature.misses_in_a_row;
    }
    const Landmark& landmark = filter.state().landmarks.at(id);
    if (landmark.is_beacon() && !landmark.is_promoted) continue;
    if (KeepsFailing(feature, options_.min_match_share) ||
        IsZoomedTooFar(feature, attempt.prediction) || IsBehindCamera(filter, id)) {
      Remove(id, filter);
    }
  }
}

std::vector<std::pair<LandmarkId, Sighting>> Roster::TrackCandidates(const Matcher& matcher,
                                                                     double time_s,
                                                                     Filter& filter) {
  std::vector<std::pair<LandmarkId, Sighting>> sightings;
  for (const LandmarkId id : CandidateIds(filter.state())) {
    if (Sighting sighting; TrackCandidate(id, matcher, time_s, filter, sighting)) {
      sightings.emplace_back(id, sighting);
    } else {
      Remove(id, filter);
    }
  }
  return sightings;
}

bool Roster::TrackCandidate(LandmarkId id, const Matcher& matcher, double time_s, Filter& filter,
                            Sighting& sighting) {
  Feature& feature = features_.at(id);
  std::optional<Prediction> prediction = PredictCandidate(filter, id);
  if (!prediction) return false;
  std::optional<Sighting> found = matcher.Find(feature, *prediction);
  if (!found) return false;

  // A depth far from the expected one changes the warp, and with it the match.
  if ((found->pixel - prediction->pixel).squaredNorm() > kKnownVariancePx2) {
    Landmark& landmark = filter.mutable_state().landmarks.at(id);
    const Landmark before = landmark;
    if (UpdateCandidate(id, *found, filter)) prediction = PredictCandidate(filter, id);
    landmark = before;
    if (!prediction) return false;
    if (const std::optional<Sighting> again = matcher.Refine(feature, *prediction, found->pixel))
      found = again;
  }
  if (!UpdateCandidate(id, *found, filter) || IsBehindCamera(filter, id)) return false;
  sighting = *found;
  NoteSighting(*prediction, sighting, time_s, feature);
  feature.matches = 1;
  return true;
}

std::vector<Eigen::Vector2d> Roster::TakenPlaces(std::span<const Attempt> attempts,
                                                 double time_s) const {
  std::vector<Eigen::Vector2d> taken;
  for (const auto& [id, feature] : features_) {
    if (feature.seen_s == time_s) taken.push_back(feature.last_pixel);
  }
  // A landmark keeps its place through a single miss.
  for (const Attempt& attempt : attempts) {
    const auto feature = features_.find(attempt.prediction.id);
    if (attempt.in_view && feature != features_.end() && feature->second.misses_in_a_row == 1) {
      taken.push_back(attempt.prediction.pixel);
    }
  }
  return taken;
}

std::optional<AnchorId> Roster::Replenish(const FramePair& frames,
                                          std::span<const Attempt> attempts, const Recall& recall,
                                          Filter& filter) {
  std::vector<Eigen::Vector2d> taken = TakenPlaces(attempts, frames.time_s);
  double newest_s = -HUGE_VAL;
  for (const auto& [id, feature] : features_) newest_s = std::max(newest_s, feature.born_s);
  const double share = frames.time_s - newest_s < std::min(kBatchIntervalS, options_.entry_delay_s)
                           ? kUrgentRefillShare
                           : kRefillShare;
  if (static_cast<double>(taken.size()) >= share * options_.target ||
      filter.covariance().dimension() + kAnchorErrors > options_.max_states) {
    return std::nullopt;
  }
  std::vector<Seed> seeds;
  if (recall) seeds = recall(taken, options_.target - static_cast<int>(taken.size()));
  for (const Seed& seed : seeds) taken.push_back(seed.pixel);
  for (const Eigen::Vector2d& pixel : detector_.Detect(frames.current, taken, options_.target,
                                                       options_.min_corner_strength, frames.mask)) {
    seeds.push_back({.pixel = pixel});
  }
  if (seeds.size() < kMinBatch) return std::nullopt;

  const AnchorId anchor = filter.AddAnchor();
  for (const Seed& seed : seeds) AddCorner(frames, anchor, seed, filter);
  return anchor;
}

void Roster::AddCorner(const FramePair& frames, AnchorId anchor, const Seed& seed, Filter& filter) {
  const LandmarkId id = next_id_++;
  if (!AddCandidate(options_.candidates, id, anchor, seed.pixel, filter)) return;
  if (seed.tag != 0) {
    Landmark& landmark = filter.mutable_state().landmarks.at(id);
    landmark.inverse_depth = seed.inverse_depth;
    landmark.candidate_variance =
        std::min(landmark.candidate_variance, std::pow(seed.inverse_depth_sigma, 2));
  }
  Feature& feature = features_[id] = FeatureAt(frames, filter.camera(), seed.pixel);
  if (const std::optional<Prediction> prediction = PredictCandidate(filter, id)) {
    feature.first_flow = prediction->flow;
  }
  feature.tag = seed.tag;
}

LandmarkId Roster::AddChosenCorner(const FramePair& frames, AnchorId anchor,
                                   const Eigen::Vector2d& pixel, Filter& filter) {
  const LandmarkId id = next_id_;
  AddCorner(frames, anchor, {.pixel = pixel}, filter);
  Admit(CandidateOptions(), id, filter);
  features_.at(id).matches = kProvenMatches;
  return id;
}

LandmarkId Roster::AddBeacon(LandmarkId id, const Landmark& beacon, const Feature& feature,
                             double sigma_m, Filter& filter) {
  if (id == 0) id = next_id_++;
  Covariance& covariance = filter.mutable_covariance();
  Landmark& added = filter.mutable_state().landmarks[id] = beacon;
  added.block = covariance.Add(ErrorSize(LandmarkForm::kBeacon));
  covariance.matrix().diagonal().segment<3>(covariance.offset(added.block)).fill(sigma_m * sigma_m);
  (features_[id] = feature).is_stark = true;
  return id;
}

void Roster::AdmitSeeds(Filter& filter) {
  CandidateOptions trusting = options_.candidates;
  trusting.entry_inflation = 1;
  std::vector<LandmarkId> seeded = CandidateIds(filter.state());
  std::erase_if(seeded, [&](LandmarkId id) { return features_.at(id).tag == 0; });
  seeded.resize(MakeRoom(static_cast<int>(seeded.size()), /*time_s=*/0, filter));
  for (const LandmarkId id : seeded) {
    Admit(trusting, id, filter);
    features_.at(id).matches = 1;
  }
}

int Roster::Promote(std::span<const Attempt> attempts, double time_s, Filter& filter) {
  const State& state = filter.state();
  int in_view = 0;
  int inliers = 0;
  for (const Attempt& attempt : attempts) {
    const auto feature = features_.find(attempt.prediction.id);
    if (feature == features_.end() || !attempt.in_view) continue;
    inliers += static_cast<int>(attempt.is_inlier());
    in_view += static_cast<int>(attempt.is_inlier() || feature->second.matches >= kProvenMatches);
  }
  const double leaving_share = state.camera.rate_in_camera.norm() * options_.entry_delay_s *
                               filter.camera().calibration().fx / filter.camera().width();
  const double needed_share =
      std::clamp(kHasteFactor * leaving_share, kNeededInViewShare, kNeededWhileTurningShare);
  // A new map has nothing else to go by, so all of its corners are needed.
  const double needed = attempts.empty() ? options_.target
                                         : std::max(needed_share * options_.target - in_view,
                                                    kNeededInlierShare * options_.target - inliers);

  std::vector<LandmarkId> entering;
  for (const LandmarkId id : CandidateIds(state)) {
    if (static_cast<double>(entering.size()) < needed ||
        time_s - features_.at(id).born_s >= options_.entry_delay_s ||
        filter.Baseline(state.landmarks.at(id)) > options_.entry_baseline) {
      entering.push_back(id);
    }
  }
  for (const LandmarkId id : ListPassed(filter, features_, time_s)) Remove(id, filter);
  entering.resize(MakeRoom(static_cast<int>(entering.size()), time_s, filter));
  for (const LandmarkId id : entering) Admit(options_.candidates, id, filter);
  filter.Tidy();
  return static_cast<int>(entering.size());
}

int Roster::MakeRoom(int entering, double time_s, Filter& filter) {
  const State& state = filter.state();
  std::map<AnchorId, int> users;
  int landmarks = 0;
  for (const auto& [id, landmark] : state.landmarks) {
    if (landmark.form == LandmarkForm::kAnchored) ++users[landmark.anchor];
    if (!landmark.is_candidate()) ++landmarks;
  }

  const int states_each = ErrorSize(options_.candidates.six_parameter ? LandmarkForm::kSixParameter
                                                                      : LandmarkForm::kAnchored);
  int unused_anchors = static_cast<int>(state.anchors.size() - users.size());
  const auto room = [&] {
    // One anchor's room stays free for the next corners.
    const int free_states = options_.max_states - filter.covariance().dimension() +
                            kPoseErrors * unused_anchors - kAnchorErrors;
    return std::min(options_.max_landmarks - landmarks, free_states / states_each);
  };
  if (room() >= entering) return entering;
  for (const LandmarkId id : ListIdle(state, features_, time_s)) {
    if (room() >= entering) break;
    const Landmark& landmark = state.landmarks.at(id);
    if (landmark.form == LandmarkForm::kAnchored && --users[landmark.anchor] == 0) ++unused_anchors;
    --landmarks;
    Remove(id, filter);
  }
  return std::clamp(room(), 0, entering);
}

void Roster::ConvertLinearLandmarks(Filter& filter) const {
  if (options_.xyz_linearity <= 0) return;
  for (const auto& [id, landmark] : filter.state().landmarks) {
    const int growth = ErrorSize(LandmarkForm::kXyz) - ErrorSize(landmark.form);
    if (!landmark.is_candidate() && growth != 0 &&
        filter.covariance().dimension() + growth <= options_.max_states &&
        LinearityIndex(filter.state(), filter.covariance(), landmark) < options_.xyz_linearity) {
      ConvertToXyz(id, filter.mutable_state(), filter.mutable_covariance());
    }
  }
}

void Roster::Remove(LandmarkId id, Filter& filter) {
  if (features_.erase(id) > 0) filter.Remove(id);
}

}  // namespace monoslam
