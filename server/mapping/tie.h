#pragma once

#include <cstdint>

#include "server/mapping/keyframe_map.h"

namespace monoslam {

// What ties the filter's frame to a map.
struct Tie {
  uint32_t map_id = 0;
  KeyframeId reference = 0;
  Similarity reference_from_local;
  Matrix6d covariance = Matrix6d::Zero();
  // In the map's unit, since the tie was made.
  double travelled = 0;
};

}  // namespace monoslam
