#include "server/filter/candidate.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "server/filter/landmark_forms.h"
#include "server/filter/projection.h"

namespace monoslam {
namespace {

// Stands in for the errors of the two poses.
constexpr double kNoiseInflation = 2;
// 99% of a 2-D Gaussian.
constexpr double kGate = 9.21;
// The depth is relinearised while a step moves the pixel by more than this.
constexpr double kLinearRangePx = 1;
constexpr int kMaxIterations = 3;
// Far points may go this far past infinity, as a share of the scene's inverse distance.
constexpr double kNegativeSlack = 0.05;

// The most that a landmark's variance on entry may exceed a new candidate's.
constexpr double kMaxEntryInflation = 100;

double PriorVariance(const CandidateOptions& options, const Filter& filter) {
  return std::pow(options.prior_sigma / filter.scene_distance(), 2);
}

}  // namespace

bool AddCandidate(const CandidateOptions& options, LandmarkId id, AnchorId anchor,
                  const Eigen::Vector2d& pixel, Filter& filter) {
  const std::optional<Eigen::Vector2d> ray = filter.camera().Unproject(pixel);
  if (!ray) return false;
  Landmark& landmark = filter.mutable_state().landmarks[id];
  landmark.ray = *ray;
  landmark.inverse_depth = 1 / filter.scene_distance();
  landmark.anchor = anchor;
  landmark.row = ShutterRow(filter.camera(), pixel);
  landmark.candidate_variance = PriorVariance(options, filter);
  return true;
}

std::optional<Prediction> PredictCandidate(const Filter& filter, LandmarkId id) {
  const Landmark& landmark = filter.state().landmarks.at(id);
  const std::optional<Projection> projection = Project(filter.camera(), filter.state(), landmark);
  if (!projection) return std::nullopt;
  const Eigen::Vector2d slope = projection->ByInverseDepth();
  return Prediction{id, projection->pixel, projection->flow,
                    SurfaceWarp(filter.state(), landmark, *projection),
                    landmark.candidate_variance * slope * slope.transpose()};
}

bool UpdateCandidate(LandmarkId id, const Sighting& sighting, Filter& filter) {
  Landmark& prior = filter.mutable_state().landmarks.at(id);
  const double variance = prior.candidate_variance;
  Landmark posterior = prior;
  double chi_squared = 0;
  for (int i = 0; i < kMaxIterations; ++i) {
    const std::optional<Projection> projection = Project(
        filter.camera(), filter.state(), posterior, ShutterRow(filter.camera(), sighting.pixel));
    if (!projection) return false;
    const double linearized_at = posterior.inverse_depth;
    const Eigen::Vector2d slope = projection->ByInverseDepth();
    const Eigen::Vector2d residual =
        sighting.pixel - projection->pixel + slope * (linearized_at - prior.inverse_depth);
    const Eigen::Matrix2d information =
        (variance * slope * slope.transpose() + kNoiseInflation * sighting.noise).inverse();
    const Eigen::Vector2d gain = variance * information * slope;
    posterior.inverse_depth = prior.inverse_depth + gain.dot(residual);
    posterior.candidate_variance = variance * (1 - gain.dot(slope));
    chi_squared = residual.dot(information * residual);
    if (std::abs(posterior.inverse_depth - linearized_at) * slope.norm() < kLinearRangePx) break;
  }
  if (!(chi_squared < kGate)) return false;
  prior = posterior;
  return true;
}

void Admit(const CandidateOptions& options, LandmarkId id, Filter& filter) {
  State& state = filter.mutable_state();
  Covariance& covariance = filter.mutable_covariance();
  Landmark& landmark = state.landmarks.at(id);
  landmark.block = covariance.Add(1);
  const int at = covariance.offset(landmark.block);
  // Without parallax, as in a fast turn, the prior is all that holds the scale. So it is let go of
  // only as far as the sightings have taken its place.
  const double prior = PriorVariance(options, filter);
  const double release = std::clamp(prior / landmark.candidate_variance, 1.0, kMaxEntryInflation);
  covariance.matrix()(at, at) =
      std::min(options.entry_inflation * landmark.candidate_variance, release * prior);
  if (options.six_parameter) {
    const double ray_sigma = options.ray_sigma_px / filter.camera().calibration().fx;
    ConvertToSixParameter(Eigen::Matrix2d::Identity() * ray_sigma * ray_sigma, id, state,
                          covariance);
  }
}

bool IsBehindCamera(const Filter& filter, LandmarkId id) {
  const Landmark& landmark = filter.state().landmarks.at(id);
  if (!landmark.has_inverse_depth()) return false;
  const double sigmas = landmark.is_candidate() ? 2 : 3;
  return landmark.inverse_depth <
         -sigmas * std::sqrt(InverseDepthVariance(filter.covariance(), landmark)) -
             kNegativeSlack / filter.scene_distance();
}

}  // namespace monoslam
