#pragma once

#include <optional>

#include "server/filter/odometry.h"
#include "server/tracker/local_map.h"
#include "server/tracker/placement.h"

namespace monoslam {

// Cuts a robot's dead reckoning into steps, and gives the filter its scale from them.
class Odometer {
 public:
  Odometer(const OdometryOptions& options, std::optional<Pose> base_from_camera)
      : options_(options), base_from_camera_(std::move(base_from_camera)) {}

  // For each tracked frame. `placement` is the frame that a new world gets. With `scale_is_taken`,
  // something else is setting the scale.
  void Measure(const std::optional<Pose>& odometry_from_base, const Placement& placement,
               bool scale_is_taken, LocalMap& map);

  // Whether a step was fused lately.
  bool observes_scale(double time_s) const;
  int rejected_steps() const { return rejected_steps_; }

 private:
  void Begin(const Pose& odometry_from_base, Filter& filter);
  OdometryStep StepTo(const Pose& odometry_from_base) const;
  // These say whether the step is over.
  bool FindScale(const OdometryStep& step, const Placement& placement, LocalMap& map);
  bool Fuse(const OdometryStep& step, LocalMap& map);

  OdometryOptions options_;
  std::optional<Pose> base_from_camera_;

  Pose odometry_from_start_;
  bool missed_frame_ = false;
  std::optional<double> measured_s_;
  // How far the camera has moved since a step was last believed, in scene distances.
  double disputed_way_ = 0;
  int rejected_steps_ = 0;
};

}  // namespace monoslam
