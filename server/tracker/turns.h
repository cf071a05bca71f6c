#pragma once

#include <vector>

#include "server/tracker/feature.h"

// Most of a match's error lasts from frame to frame, so fusing it again and again tells little,
// while an update's cost grows faster than its matches. So landmarks take turns.

namespace monoslam {

struct Turns {
  std::vector<LandmarkId> now;
  std::vector<LandmarkId> waiting;
};

// Of the anchored landmarks that were seen at `seen_s`, all wait but the `count` most urgent.
Turns TakeTurns(const State& state, const Features& features, double seen_s, size_t count);

}  // namespace monoslam
