#include "server/tracker/promotion.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "server/filter/landmark_forms.h"
#include "server/filter/world.h"

namespace monoslam {
namespace {

constexpr size_t kStandIns = 6;
// A landmark must be this linear as a point. See LinearityIndex.
constexpr double kMaxStandInLinearity = 0.1;

void PromoteLandmark(LandmarkId id, Filter& filter) {
  Covariance& covariance = filter.mutable_covariance();
  ConvertToBeacon(id, filter.mutable_state(), covariance);
  Landmark& landmark = filter.mutable_state().landmarks.at(id);
  landmark.is_promoted = true;
  if (filter.options().beaconization != Beaconization::kPublished) return;
  const int at = covariance.offset(landmark.block);
  landmark.frozen_covariance = covariance.matrix().block<3, 3>(at, at);
  covariance.matrix().middleRows<3>(at).setZero();
  covariance.matrix().middleCols<3>(at).setZero();
}

void PromoteBest(size_t wanted, LocalMap& map) {
  Filter& filter = map.mutable_filter();
  std::vector<std::pair<double, LandmarkId>> ranked;
  for (const auto& [id, landmark] : filter.state().landmarks) {
    if (landmark.is_candidate() || landmark.is_beacon() || !map.WasSeen(id)) {
      continue;
    }
    const double linearity = landmark.has_inverse_depth()
                                 ? LinearityIndex(filter.state(), filter.covariance(), landmark)
                                 : 0;
    if (linearity < kMaxStandInLinearity) ranked.emplace_back(linearity, id);
  }
  std::ranges::sort(ranked);
  ranked.resize(std::min(ranked.size(), wanted));
  for (const auto& [linearity, id] : ranked) PromoteLandmark(id, filter);
}

}  // namespace

void TendPromoted(LocalMap& map) {
  Filter& filter = map.mutable_filter();
  const bool are_needed = map.matched_beacons() == 0;
  std::vector<LandmarkId> leaving;
  size_t staying = 0;
  double frozen_variance_m2 = 0;
  for (const auto& [id, landmark] : filter.state().landmarks) {
    if (!landmark.is_promoted) continue;
    frozen_variance_m2 = std::max(frozen_variance_m2, landmark.frozen_covariance.trace());
    const bool is_in_view = std::ranges::any_of(map.attempts(), [id = id](const Attempt& attempt) {
      return attempt.prediction.id == id && attempt.in_view;
    });
    if (are_needed && is_in_view) {
      ++staying;
    } else {
      leaving.push_back(id);
    }
  }
  for (const LandmarkId id : leaving) map.Remove(id);

  // The published form forgets that its beacons are off. A real one could then neither be found nor
  // be believed, so it is sought with their error, and gives that back to the filter.
  for (auto& [id, landmark] : filter.mutable_state().landmarks) {
    if (!landmark.is_beacon() || landmark.is_promoted) continue;
    landmark.frozen_covariance =
        Eigen::Matrix3d::Identity() * (are_needed ? frozen_variance_m2 : 0);
  }
  if (!are_needed && frozen_variance_m2 > 0) {
    const double sigma = std::sqrt(frozen_variance_m2) *
                         filter.state().world->map_from_world.scale / filter.scene_distance();
    WidenWorld(AboutCamera(sigma, sigma, sigma, filter), filter);
  }
  if (are_needed && staying < kStandIns) PromoteBest(kStandIns - staying, map);
}

}  // namespace monoslam
