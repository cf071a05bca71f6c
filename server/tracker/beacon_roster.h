#pragma once

#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "server/tracker/local_map.h"

namespace monoslam {

// How the beacons look. Each is in the filter while it is in view, and is matched like any
// landmark. While none is matched, well-known landmarks may be promoted to stand in for them.
class BeaconRoster {
 public:
  // A tag's id, or kPoints.
  using Group = int;
  static constexpr Group kPoints = -1;

  explicit BeaconRoster(const BeaconOptions& options) : options_(options) {}

  // `features` are of `points`, in the frame that the camera took from that pose.
  void Learn(Group group, std::span<const BeaconPoint> points, std::span<const Feature> features,
             const Pose& camera_from_world, LocalMap& map);
  void Forget(Group group, LocalMap& map);

  // After each tracked frame, in a filter whose world is the beacons' frame.
  void Tend(LocalMap& map);

  // Takes all beacons out of the filter, promoted ones too.
  void Withdraw(LocalMap& map);

  // Whether all of a group's beacons were matched in the last frame.
  bool IsMatched(Group group, const LocalMap& map) const;
  // Whether the filter expects a group's beacons where they were learnt. After Learn and Tend.
  bool IsExpected(Group group, LocalMap& map) const;

 private:
  struct Beacon {
    Eigen::Vector3d position_m;
    Pose world_from_first;
    Eigen::Vector3d normal_in_first;
    Feature feature;
    // Its landmark, whenever it is in the filter. 0 before the first time.
    LandmarkId id = 0;
  };

  void EnterOrLeave(Beacon& beacon, LocalMap& map) const;

  BeaconOptions options_;
  std::map<Group, std::vector<Beacon>> groups_;
};

}  // namespace monoslam
