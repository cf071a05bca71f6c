#pragma once

#include <optional>
#include <vector>

#include "server/filter/consensus.h"
#include "server/filter/filter.h"
#include "server/tracker/estimate.h"
#include "server/tracker/feature.h"
#include "server/tracker/matcher.h"

namespace monoslam {

enum class RansacMethod {
  kJoint,     // Samples scored by likelihood; the rest are sought again, and all fused at once.
  kOnePoint,  // Civera's two stages, with an update after each.
  kOff,       // Every match inside its own ellipse is believed.
};

struct RansacOptions {
  RansacMethod method = RansacMethod::kJoint;
  // Matches in a sample of the joint method.
  int sample_size = 4;
  // The squared Mahalanobis radius within which a match agrees with the consensus.
  double gate = 12;
  // The radius of the one-point method's low-innovation stage.
  double low_innovation_px = 4;
};

// The search for one landmark in one frame.
struct Attempt {
  Prediction prediction;
  std::optional<Sighting> sighting;
  MatchOutcome outcome = MatchOutcome::kNotFound;
  // False if it turned out to lie outside the image, so that the miss is not its fault.
  bool in_view = true;
  // False if it was only checked against the updated filter.
  bool has_turn = true;

  bool is_inlier() const {
    return outcome == MatchOutcome::kLowInnovation || outcome == MatchOutcome::kHighInnovation;
  }
};

// Finds the filter's landmarks in a frame, decides which matches to believe, and fuses those.
class Association {
 public:
  explicit Association(const RansacOptions& options) : options_(options) {}

  // One attempt for each of `ids` that should be in view. With `wide`, none is trusted to be near
  // where it last was.
  std::vector<Attempt> Search(std::span<const LandmarkId> ids, const Features& features,
                              const Matcher& matcher, double time_s, bool wide, Filter& filter);

  // Updates the filter by the inliers of the last Search. False if it could not.
  bool Fuse(std::vector<Attempt>& attempts, Filter& filter) const;

  // After Fuse: finds further landmarks where the updated filter expects them, and fuses none.
  static void Check(std::span<const LandmarkId> ids, const Features& features,
                    const Matcher& matcher, const Filter& filter, std::vector<Attempt>& attempts);

 private:
  void Rescue(const Conditional& given, const Features& features, const Matcher& matcher,
              const Camera& camera, std::vector<Attempt>& attempts) const;
  void FuseHighInnovation(std::vector<Attempt>& attempts, Filter& filter) const;

  RansacOptions options_;
  Consensus consensus_;
};

}  // namespace monoslam
