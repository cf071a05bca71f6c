#include "server/tracker/turns.h"

#include <algorithm>
#include <utility>

namespace monoslam {

Turns TakeTurns(const State& state, const Features& features, double seen_s, size_t count) {
  Turns turns;
  std::vector<std::pair<double, LandmarkId>> seen;
  for (const auto& [id, landmark] : state.landmarks) {
    if (landmark.is_candidate()) continue;
    const Feature& feature = features.at(id);
    if (feature.seen_s == seen_s && landmark.form == LandmarkForm::kAnchored) {
      seen.emplace_back(-feature.urgency, id);
    } else {
      turns.now.push_back(id);
    }
  }
  std::ranges::sort(seen);
  for (size_t i = 0; i < seen.size(); ++i)
    (i < count ? turns.now : turns.waiting).push_back(seen[i].second);
  std::ranges::sort(turns.now);
  return turns;
}

}  // namespace monoslam
