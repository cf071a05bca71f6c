#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/filter/candidate.h"
#include "server/filter/filter.h"
#include "server/tracker/association.h"
#include "server/tracker/feature.h"
#include "server/tracker/matcher.h"
#include "server/vision/corners.h"

namespace monoslam {

struct RosterOptions {
  CandidateOptions candidates;
  // Corners to keep in view.
  int target = 100;
  // Of those that the last frame showed, this many are fused. See TakeTurns.
  int fused = 32;
  // The smaller eigenvalue of a corner's structure tensor, in (grey levels per pixel)^2.
  double min_corner_strength = 4;
  // Bounds on the filter. Landmarks out of view give way first.
  int max_landmarks = 200;
  int max_states = 320;
  // A candidate enters after this time, or this baseline in scene distances.
  double entry_delay_s = 0.5;
  double entry_baseline = 0.05;
  // A landmark turns into XYZ below this linearity index. 0 never does.
  double xyz_linearity = 0;
  // If above 0, a landmark goes when it is found in less than this share of its searches, and not
  // after a run of misses.
  double min_match_share = 0;
};

// Of a corner in the current frame.
Feature FeatureAt(const FramePair& frames, const Camera& camera, const Eigen::Vector2d& pixel);

// Decides which corners become landmarks and which landmarks go, and keeps their features in step
// with the filter.
class Roster {
 public:
  // `next_id` is the first landmark id that is still free.
  Roster(const RosterOptions& options, LandmarkId next_id) : options_(options), next_id_(next_id) {}

  // Credits the inliers, and removes landmarks that keep failing.
  void Review(std::span<const Attempt> attempts, double time_s, Filter& filter);

  // Finds each candidate and refines its depth, or drops it. Returns the sightings.
  std::vector<std::pair<LandmarkId, Sighting>> TrackCandidates(const Matcher& matcher,
                                                               double time_s, Filter& filter);

  // If too few corners are tracked, makes candidates of new ones and returns their anchor.
  std::optional<AnchorId> Replenish(const FramePair& frames, std::span<const Attempt> attempts,
                                    const Recall& recall, Filter& filter);

  // Takes the candidates that came from seeds into the state, as sure as the seeds were.
  void AdmitSeeds(Filter& filter);

  // Takes candidates into the state, and makes room for them. Returns how many.
  int Promote(std::span<const Attempt> attempts, double time_s, Filter& filter);

  void ConvertLinearLandmarks(Filter& filter) const;
  // Takes a chosen corner into the state at once. The lens must have a ray for it.
  LandmarkId AddChosenCorner(const FramePair& frames, AnchorId anchor, const Eigen::Vector2d& pixel,
                             Filter& filter);
  // A beacon stays until it is removed, unless it was promoted. With `id` at 0 it gets a new one.
  LandmarkId AddBeacon(LandmarkId id, const Landmark& beacon, const Feature& feature,
                       double sigma_m, Filter& filter);
  // Does nothing if the landmark has gone already.
  void Remove(LandmarkId id, Filter& filter);

  const Features& features() const { return features_; }
  LandmarkId next_id() const { return next_id_; }

 private:
  std::vector<Eigen::Vector2d> TakenPlaces(std::span<const Attempt> attempts, double time_s) const;
  void AddCorner(const FramePair& frames, AnchorId anchor, const Seed& seed, Filter& filter);
  bool TrackCandidate(LandmarkId id, const Matcher& matcher, double time_s, Filter& filter,
                      Sighting& sighting);
  // Removes landmarks that were not seen at `time_s` until `entering` more would fit. Returns how
  // many do.
  int MakeRoom(int entering, double time_s, Filter& filter);

  RosterOptions options_;
  LandmarkId next_id_;
  Features features_;
  CornerDetector detector_;
};

}  // namespace monoslam
