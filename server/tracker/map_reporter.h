#pragma once

#include <Eigen/Core>
#include <map>
#include <set>

#include "server/tracker/estimate.h"
#include "server/tracker/local_map.h"
#include "server/tracker/placement.h"

namespace monoslam {

// Turns the filter's landmarks into changes. Every landmark moves a little in every frame, so a
// move is reported only once it matters, and each landmark is looked at only every few frames.
class MapReporter {
 public:
  // A beacon that was once matched stays for as long as the map does, in the filter or not.
  MapChanges Changes(const LocalMap& map, const Placement& placement);
  // Everything that was reported, as removed.
  MapChanges Clear();

 private:
  std::map<LandmarkId, MapLandmark> reported_;
  std::set<LandmarkId> lasting_;
  uint32_t map_id_ = 0;
  uint64_t calls_ = 0;
};

}  // namespace monoslam
