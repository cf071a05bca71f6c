#pragma once

#include <optional>

#include "server/tracker/beacon_finder.h"
#include "server/tracker/estimate.h"
#include "server/tracker/odometer.h"
#include "server/tracker/placement.h"

namespace monoslam {

// What may give a map its metres.
struct MetricSetup {
  Beacons beacons;
  // Of the robot whose odometry comes with the frames.
  std::optional<Pose> base_from_camera;
  // The frame that the points were given for is long gone.
  bool is_resumed = false;
};

// Keeps the filter's world, which beacons and odometry measure, the same as the placement that is
// reported.
class Metres {
 public:
  Metres(MetricSetup setup, const TrackerOptions& options);

  // For each tracked frame. Returns whether the map has just got another frame or unit.
  bool Measure(const FramePair& frames, const std::optional<Pose>& odometry_from_base,
               LocalMap& map, Placement& placement);
  void EndFrame() { beacons_.EndFrame(); }

  // Moves `placement` towards `wanted`, as far as what was measured allows.
  void Place(const Placement& wanted, LocalMap& map, Placement& placement);
  // Before the filter is replaced.
  void Withdraw(LocalMap& map) { beacons_.Withdraw(map); }

  // `map` is null unless the frame was tracked, and the estimate then has its pose already.
  void Report(const LocalMap* map, Estimate& estimate) const;

 private:
  bool has_beacons_;
  double revisit_sigma_m_;
  BeaconFinder beacons_;
  Odometer odometer_;
};

}  // namespace monoslam
