#pragma once

#include <Eigen/Core>
#include <map>

#include "common/geometry/similarity.h"
#include "server/filter/filter.h"
#include "server/tracker/estimate.h"

namespace monoslam {

// Turns the filter's landmarks into changes. Every landmark moves a little in every frame, so a
// move is reported only once it matters, and each landmark is looked at only every few frames.
class MapReporter {
 public:
  MapChanges Changes(const Filter& filter, const Similarity& map_from_local);
  // Everything that was reported, as removed.
  MapChanges Clear();

 private:
  std::map<LandmarkId, MapLandmark> reported_;
  uint64_t calls_ = 0;
};

}  // namespace monoslam
