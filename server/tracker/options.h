#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/filter/filter.h"
#include "server/tracker/association.h"
#include "server/tracker/matcher.h"
#include "server/tracker/roster.h"

namespace monoslam {

// Read by the keyframe map around the tracker, and declared here so that all options have one
// table.
struct MappingOptions {
  bool enabled = true;
  bool close_loops = true;
  int memory_limit_mb = 256;
};

struct BeaconOptions {
  // Of a beacon's first pixel, and of its given position.
  double sigma_px = 0.5;
  double sigma_m = 0.001;
  // A look at a beacon is advised above this sigma of the position.
  double revisit_sigma_m = 0.1;
};

struct OdometryOptions {
  // The sigma of a step, as a share of its length.
  double noise = 0.03;
  // How far the camera may be from the base's origin, if its mounting is not given.
  double lever_m = 0.2;
};

struct TrackerOptions {
  FilterOptions filter;
  MatchOptions match;
  RansacOptions ransac;
  RosterOptions roster;
  // See Startup and StepSmoother.
  bool startup_adjustment = true;
  bool smooth_time_steps = true;
  // How long a lost tracker looks for its map before it starts another.
  double lost_timeout_s = 1;
  bool disparity = false;

  BeaconOptions beacons;
  OdometryOptions odometry;

  MappingOptions mapping;
};

// Applies `preset` and `quality` first, wherever they stand, and then the others in order.
// INVALID_ARGUMENT names the key and the values that it allows.
absl::StatusOr<TrackerOptions> ParseTrackerOptions(
    const std::vector<std::pair<std::string, std::string>>& settings);

// Every option with its default, range and meaning, as a Markdown table.
std::string TrackerOptionsTable();

}  // namespace monoslam
