#include "server/tracker/association.h"

#include <algorithm>

namespace monoslam {
namespace {

// The prediction may be this far off, so a landmark just outside the image may be inside it.
constexpr double kOutsideMarginPx = 10;
// A landmark nearer the edge than this is not expected to be found.
constexpr double kInsideMarginPx = 4;
// A landmark's vote grows by one for each second that it has lasted, up to this many. What has kept
// still for long is less likely to be part of something that moves.
constexpr double kMaxSeniorityS = 5;

// Stands in for the errors of the poses, when a match is only checked.
constexpr double kCheckVariancePx2 = 0.25;
constexpr double kCheckGate = 12;

Residual ResidualOf(int index, const Attempt& attempt) {
  return {index, attempt.sighting->pixel - attempt.prediction.pixel,
          attempt.sighting->noise + attempt.prediction.second_order};
}

bool Agrees(const Attempt& attempt, const Conditional::Expectation& expected, double gate) {
  if (!attempt.sighting) return false;
  const Residual residual = ResidualOf(0, attempt);
  return ChiSquared(residual.value - expected.residual, expected.covariance + residual.noise) <
         gate;
}

}  // namespace

std::vector<Attempt> Association::Search(std::span<const LandmarkId> ids, const Features& features,
                                         const Matcher& matcher, double time_s, bool wide,
                                         Filter& filter) {
  std::vector<Attempt> attempts;
  std::vector<Vote> votes;
  for (const Prediction& prediction : filter.Linearize(ids, kOutsideMarginPx)) {
    const Feature& feature = features.at(prediction.id);
    Attempt& attempt = attempts.emplace_back();
    attempt.prediction = prediction;
    attempt.in_view = filter.camera().Contains(prediction.pixel, kInsideMarginPx);
    if (matcher.CanFollow(feature)) attempt.sighting = matcher.Follow(feature, prediction);
    if (!attempt.sighting && attempt.in_view && wide) {
      attempt.sighting = matcher.Search(feature, prediction, prediction.pixel,
                                        prediction.covariance + prediction.second_order);
    }
    if (!attempt.sighting) continue;
    attempt.in_view = true;
    attempt.outcome = MatchOutcome::kRejected;
    votes.push_back({ResidualOf(static_cast<int>(attempts.size()) - 1, attempt),
                     1 + std::min(time_s - feature.born_s, kMaxSeniorityS)});
  }

  const KalmanUpdate& linearized = filter.linearized();
  const int count = static_cast<int>(attempts.size());
  switch (options_.method) {
    case RansacMethod::kJoint:
      if (const Conditional* given = consensus_.ConditionOn(
              linearized, count, votes,
              consensus_.FindLikeliest(linearized, count, votes, options_.sample_size,
                                       options_.gate))) {
        Rescue(*given, features, matcher, filter.camera(), attempts);
      }
      break;
    case RansacMethod::kOnePoint:
      for (const int i :
           consensus_.FindLowInnovation(linearized, count, votes, options_.low_innovation_px)) {
        attempts[votes[i].residual.index].outcome = MatchOutcome::kLowInnovation;
      }
      break;
    case RansacMethod::kOff:
      for (Attempt& attempt : attempts) {
        if (Agrees(attempt, {Eigen::Vector2d::Zero(), attempt.prediction.covariance},
                   options_.gate)) {
          attempt.outcome = MatchOutcome::kLowInnovation;
        }
      }
      break;
  }
  return attempts;
}

void Association::Rescue(const Conditional& given, const Features& features, const Matcher& matcher,
                         const Camera& camera, std::vector<Attempt>& attempts) const {
  for (int i = 0; i < std::ssize(attempts); ++i) {
    Attempt& attempt = attempts[i];
    const Conditional::Expectation expected = given.Expect(i);
    if (Agrees(attempt, expected, options_.gate)) {
      attempt.outcome = MatchOutcome::kLowInnovation;
      continue;
    }
    const Prediction& prediction = attempt.prediction;
    const Eigen::Vector2d centre = prediction.pixel + expected.residual;
    attempt.in_view = camera.Contains(centre, kInsideMarginPx);
    if (!attempt.in_view) continue;
    if (const std::optional<Sighting> second =
            matcher.Search(features.at(prediction.id), prediction, centre,
                           expected.covariance + prediction.second_order)) {
      attempt.sighting = second;
      attempt.outcome = Agrees(attempt, expected, options_.gate) ? MatchOutcome::kHighInnovation
                                                                 : MatchOutcome::kRejected;
    }
  }
}

bool Association::Fuse(std::vector<Attempt>& attempts, Filter& filter) const {
  std::vector<IndexedSighting> inliers;
  for (int i = 0; i < std::ssize(attempts); ++i) {
    if (attempts[i].is_inlier()) inliers.push_back({i, *attempts[i].sighting});
  }
  if (!filter.Update(inliers)) return false;
  if (options_.method == RansacMethod::kOnePoint) FuseHighInnovation(attempts, filter);
  return true;
}

void Association::Check(std::span<const LandmarkId> ids, const Features& features,
                        const Matcher& matcher, const Filter& filter,
                        std::vector<Attempt>& attempts) {
  for (const LandmarkId id : ids) {
    const std::optional<Prediction> prediction = filter.Expect(id);
    if (!prediction || !filter.camera().Contains(prediction->pixel, -kOutsideMarginPx)) continue;
    Attempt& attempt =
        attempts.emplace_back(Attempt{.prediction = *prediction,
                                      .sighting = matcher.Find(features.at(id), *prediction),
                                      .has_turn = false});
    attempt.in_view =
        attempt.sighting || filter.camera().Contains(prediction->pixel, kInsideMarginPx);
    if (!attempt.sighting) continue;
    attempt.prediction.covariance.diagonal().array() += kCheckVariancePx2;
    attempt.outcome =
        Agrees(attempt, {Eigen::Vector2d::Zero(), attempt.prediction.covariance}, kCheckGate)
            ? MatchOutcome::kLowInnovation
            : MatchOutcome::kRejected;
  }
}

void Association::FuseHighInnovation(std::vector<Attempt>& attempts, Filter& filter) const {
  std::vector<LandmarkId> rejected;
  for (const Attempt& attempt : attempts) {
    if (attempt.outcome == MatchOutcome::kRejected) rejected.push_back(attempt.prediction.id);
  }
  const std::vector<Prediction>& predictions = filter.Linearize(rejected, kOutsideMarginPx);
  std::vector<IndexedSighting> rescued;
  for (int i = 0; i < std::ssize(predictions); ++i) {
    const Prediction& now = predictions[i];
    Attempt& attempt =
        *std::ranges::find(attempts, now.id, [](const Attempt& a) { return a.prediction.id; });
    if (Agrees(attempt, {now.pixel - attempt.prediction.pixel, now.covariance}, options_.gate)) {
      attempt.outcome = MatchOutcome::kHighInnovation;
      rescued.push_back({i, *attempt.sighting});
    }
  }
  if (!rescued.empty()) filter.Update(rescued);
}

}  // namespace monoslam
