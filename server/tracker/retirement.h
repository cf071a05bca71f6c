#pragma once

#include <vector>

#include "server/filter/filter.h"
#include "server/tracker/feature.h"

// Which landmarks are no longer worth their place in the filter.

namespace monoslam {

// By its run of misses, or if `min_match_share` is above 0, by the share of searches that found it.
bool KeepsFailing(const Feature& feature, double min_match_share);

bool IsZoomedTooFar(const Feature& feature, const Prediction& prediction);

// Those that a driving camera has left behind.
std::vector<LandmarkId> ListPassed(const Filter& filter, const Features& features, double time_s);

// Those that were not seen at `time_s`, from the weakest claim to its place on. Beacons are not
// among them.
std::vector<LandmarkId> ListIdle(const State& state, const Features& features, double time_s);

}  // namespace monoslam
