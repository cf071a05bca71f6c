#pragma once

#include "server/tracker/local_map.h"

namespace monoslam {

// Beaconization. While no beacon is matched, keeps a few of the best-known landmarks in view as
// beacons, in the filter's chosen form. They go when a real beacon is matched again, so that it can
// correct the drift. For each tracked frame.
void TendPromoted(LocalMap& map);

}  // namespace monoslam
