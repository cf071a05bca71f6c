#pragma once

#include <map>
#include <span>
#include <vector>

#include "server/mapping/keyframe_map.h"
#include "server/tracker/tracker.h"

namespace monoslam {

// Offers the filter the map's points that have come back into view. Their stored depth is only
// where the filter starts from: what it then measures is new, and the old and new observations meet
// once, in the bundle adjustment. So nothing is counted twice.
class PointRecall {
 public:
  std::vector<Seed> Find(const KeyframeMap& map, const Tracker& tracker,
                         std::span<const Eigen::Vector2d> taken, int wanted);

 private:
  // A point that was lately in the filter, or was sought in vain, rests until this time.
  std::map<PointId, double> resting_until_s_;
};

}  // namespace monoslam
