#pragma once

#include <optional>
#include <vector>

#include "common/geometry/beacons.h"
#include "server/filter/filter.h"
#include "server/filter/startup.h"
#include "server/filter/world.h"
#include "server/tracker/association.h"
#include "server/tracker/options.h"
#include "server/tracker/roster.h"

namespace monoslam {

// Mono-SLAM in one map: the filter, and the features of its landmarks.
class LocalMap {
 public:
  // It takes this many beacons to fix a pose.
  static constexpr int kMinBeacons = 3;

  enum class Result {
    kTracked,
    kLost,
    kBroken,  // The filter's numbers are beyond repair.
  };

  LocalMap(const Camera& camera, const TrackerOptions& options, LandmarkId next_id);

  // Before Start: begins with what another filter has learnt of the same camera.
  void InheritSensor(const LocalMap& other);

  // Makes the first landmarks. False if the frame has too few corners for a map. With seeds, their
  // depths set the unit, and there is nothing to start up.
  bool Start(const FramePair& frames, std::span<const Seed> seeds);

  Result Track(const FramePair& frames, const Recall& recall);

  bool is_starting_up() const { return startup_.has_value(); }
  // After Start or a tracked frame: makes landmarks of these corners, for which the lens has rays.
  std::vector<LandmarkId> AddCorners(const FramePair& frames, std::span<const BeaconPoint> corners);
  // Does nothing if the landmark has gone already.
  void Remove(LandmarkId id) { roster_.Remove(id, filter_); }

  // As camera_uncertainty.h gives it, and with the drift that the filter knows nothing of.
  Matrix6d PoseCovariance() const;
  // For when a known place has told where the camera is.
  void ForgetDrift() { drift_.setZero(); }

  const Filter& filter() const { return filter_; }
  Filter& mutable_filter() { return filter_; }
  const Roster& roster() const { return roster_; }
  Roster& mutable_roster() { return roster_; }
  // Of the last frame.
  const std::vector<Attempt>& attempts() const { return attempts_; }
  // Whether the covariance had lost positive definiteness in the last frame.
  bool repaired() const { return repaired_; }
  double last_tracked_s() const { return last_tracked_s_; }
  // In the last frame, without those that were promoted.
  int matched_beacons() const { return matched_beacons_; }
  bool sees_beacons() const { return matched_beacons_ >= kMinBeacons; }
  // Whether the last tracked frame showed this landmark. False if it has gone.
  bool WasSeen(LandmarkId id) const;

 private:
  // Makes the attempts of those whose turn it is, and returns the others.
  std::vector<LandmarkId> Search(const Matcher& matcher, bool wide);
  // False if it is beyond repair.
  bool KeepCovariancePositive();
  bool IsConvincing(bool was_lost, int former_inliers) const;
  void Grow(const FramePair& frames, const Recall& recall);
  // Returns how many beacons are inliers.
  int VetBeacons(bool saw_beacons);
  void FuseDisparities(double previous_s);

  TrackerOptions options_;
  Filter filter_;
  Association association_;
  Roster roster_;
  std::optional<Startup> startup_;
  std::vector<Attempt> attempts_;
  // Of the map's own frame and unit, while there is no world to take it.
  WorldMatrix drift_ = WorldMatrix::Zero();
  bool repaired_ = false;
  int matched_beacons_ = 0;
  double time_s_ = 0;
  double last_tracked_s_ = 0;
};

}  // namespace monoslam
