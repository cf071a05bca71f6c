#include "server/filter/motion_model.h"

#include <algorithm>
#include <cmath>

#include "common/geometry/rotation.h"

namespace monoslam {

namespace {

constexpr double kWalkMemoryS = 2;
// Shakes come in bursts, so more is allowed for than the mean shows.
constexpr double kWalkMargin = 1.5;
constexpr double kLeastRateWalk = 0.2;

}  // namespace

void RateWalk::Observe(const Eigen::Vector3d& change, double step_s) {
  observed_s_ = std::min(observed_s_ + step_s, std::max(kWalkMemoryS, step_s));
  variance_per_s_ += (change.squaredNorm() / 3 - variance_per_s_ * step_s) / observed_s_;
}

double RateWalk::Assume(double most) const {
  if (observed_s_ == 0) return most;
  return std::min(most, std::max(kLeastRateWalk, kWalkMargin * std::sqrt(variance_per_s_)));
}

MotionStep PredictMotion(const MotionOptions& options, const CameraState& camera, double step_s,
                         double previous_step_s, double scene_distance) {
  // The state holds speeds per second, so repeating a step in another time means changing them.
  const double speed_ratio = options.dimensionless ? previous_step_s / step_s : 1;
  MotionStep step{camera, CameraMatrix::Identity(), CameraMatrix::Zero()};
  step.camera.velocity_in_camera *= speed_ratio;
  step.camera.rate_in_camera *= speed_ratio;

  const Eigen::Matrix3d& rotation = camera.map_from_camera.rotation;
  const Eigen::Vector3d turn = step.camera.rate_in_camera * step_s;
  const Eigen::Matrix3d midway = rotation * ExpRotation(turn / 2);
  const Eigen::Vector3d shift = midway * step.camera.velocity_in_camera * step_s;
  Pose& pose = step.camera.map_from_camera;
  pose = {Orthonormalized(rotation * ExpRotation(turn)), pose.translation + shift};

  // The effect on the new pose and speeds of a change in velocity and rate before the step.
  Eigen::Matrix<double, kCameraErrors, 6> by_speeds = CameraMatrix::Identity().middleCols<6>(6);
  const Eigen::Matrix3d turn_by_rate = rotation * LeftJacobian(turn) * step_s;
  by_speeds.block<3, 3>(kRotationError, 3) = turn_by_rate;
  by_speeds.block<3, 3>(kPositionError, 0) = midway * step_s;
  by_speeds.block<3, 3>(kPositionError, 3) =
      Hat(pose.translation) * turn_by_rate -
      Hat(shift) * rotation * LeftJacobian(turn / 2) * (step_s / 2);
  step.jacobian.middleCols<6>(kVelocityError) = by_speeds * speed_ratio;

  const auto add_noise = [&](const Eigen::Matrix<double, kCameraErrors, 6>& effect,
                             double velocity_sigma, double rate_sigma) {
    Eigen::Matrix<double, kCameraErrors, 6> root;
    root << effect.leftCols<3>() * velocity_sigma, effect.rightCols<3>() * rate_sigma;
    step.noise += root.lazyProduct(root.transpose());
  };
  if (options.dimensionless) {
    add_noise(by_speeds, options.step_sigma / step_s, options.turn_sigma / step_s);
    return step;
  }
  // White acceleration moves the pose by half of what the final speed would (variance 1/4), and by
  // a part that the final speed does not show (1/12), which together give the familiar 1/3.
  const double velocity_sigma = options.velocity_walk * scene_distance * std::sqrt(step_s);
  const double rate_sigma = options.rate_walk * std::sqrt(step_s);
  by_speeds.topRows<kPoseErrors>() /= 2;
  add_noise(by_speeds, velocity_sigma, rate_sigma);
  by_speeds.bottomRows<kCameraErrors - kPoseErrors>().setZero();
  add_noise(by_speeds / std::sqrt(3.0), velocity_sigma, rate_sigma);
  return step;
}

}  // namespace monoslam
