#pragma once

#include <Eigen/Core>
#include <optional>

#include "server/filter/filter.h"

// A new corner waits outside the state, with a scalar filter for its depth that takes the poses as
// known. A landmark of unknown depth would be linearised at a guess, which biases the whole map.

namespace monoslam {

struct CandidateOptions {
  // The prior of the inverse depth: the scene's, with this many times that as its sigma.
  double prior_sigma = 1;
  // The candidate's own filter ignores the poses' errors, so its variance is widened on entry until
  // the depth is little more than a point to linearise at. The next sighting sets it, and links it
  // to the poses.
  double entry_inflation = 1000;
  // Whether it enters with its own origin and ray, and how sure that ray is.
  bool six_parameter = false;
  double ray_sigma_px = 0.3;
};

// False if the lens has no ray for the pixel.
bool AddCandidate(const CandidateOptions& options, LandmarkId id, AnchorId anchor,
                  const Eigen::Vector2d& pixel, Filter& filter);

// Empty where the lens cannot see it.
std::optional<Prediction> PredictCandidate(const Filter& filter, LandmarkId id);

// Refines the depth. False, with nothing changed, if no depth explains the sighting.
bool UpdateCandidate(LandmarkId id, const Sighting& sighting, Filter& filter);

// Takes a candidate into the state.
void Admit(const CandidateOptions& options, LandmarkId id, Filter& filter);

// Whether an inverse depth is negative by more than its uncertainty explains.
bool IsBehindCamera(const Filter& filter, LandmarkId id);

}  // namespace monoslam
