#pragma once

#include <Eigen/Core>

#include "server/filter/state.h"

namespace monoslam {

// Lengths are in units of the scene's distance, so that one setting serves a desk and a street.
struct MotionOptions {
  // Random walks of velocity (scene distances per second) and rate (rad/s) over one second.
  double velocity_walk = 0.18;
  double rate_walk = 1.08;
  // Whether `rate_walk` is only the most that is assumed. See RateWalk.
  bool adapt_rate_walk = true;
  // What is known of both at the first frame.
  double initial_velocity_sigma = 0.3;
  double initial_rate_sigma = 0.5;

  // The frame is the unit of time: the camera repeats its last step whatever the timestamps say,
  // and each frame adds an impulse of these sizes (map units and radians per frame).
  bool dimensionless = false;
  double step_sigma = 0.002;
  double turn_sigma = 0.01;
};

// How much the turning rate really changes. A hand shakes five times as much as a car. If the
// filter allows the car the same, the rate is free to explain slight errors of the matches as the
// shear of a rolling shutter that is not there, and the scale drifts.
class RateWalk {
 public:
  // `change` is what an update did to the rate, `step_s` after the one before.
  void Observe(const Eigen::Vector3d& change, double step_s);
  // The walk to assume, which is `most` until something has been observed.
  double Assume(double most) const;

 private:
  double observed_s_ = 0;
  double variance_per_s_ = 0;
};

using CameraMatrix = Eigen::Matrix<double, kCameraErrors, kCameraErrors>;

struct MotionStep {
  CameraState camera;
  CameraMatrix jacobian;  // Of the new error by the old.
  CameraMatrix noise;
};

// Constant velocity and rate in the camera's own axes, which follows a car through a bend.
MotionStep PredictMotion(const MotionOptions& options, const CameraState& camera, double step_s,
                         double previous_step_s, double scene_distance);

}  // namespace monoslam
