#include "server/filter/state.h"

#include <cmath>

#include "common/geometry/rotation.h"

namespace monoslam {

int ErrorSize(LandmarkForm form) {
  switch (form) {
    case LandmarkForm::kAnchored:
      return 1;
    case LandmarkForm::kSixParameter:
      return 6;
    case LandmarkForm::kXyz:
    case LandmarkForm::kBeacon:
      return 3;
  }
  return 0;
}

Pose Perturbed(const Pose& pose, const Vector6d& error) {
  const Eigen::Vector3d turn = error.segment<3>(kRotationError);
  return Pose{ExpRotation(turn), LeftJacobian(turn) * error.segment<3>(kPositionError)} * pose;
}

Similarity Perturbed(const Similarity& similarity,
                     const Eigen::Matrix<double, kWorldErrors, 1>& error) {
  // Exact for a turn or a growth about any point, however far from the origin.
  const double growth = error(kScaleError);
  Vector6d rigid = error.head<kPoseErrors>();
  if (growth != 0) rigid.segment<3>(kPositionError) *= std::expm1(growth) / growth;
  return Similarity{Perturbed(Pose(), rigid), std::exp(growth)} * similarity;
}

Eigen::Matrix<double, 3, kWorldErrors> WorldJacobian(const Eigen::Vector3d& point_in_map) {
  Eigen::Matrix<double, 3, kWorldErrors> jacobian;
  jacobian << -Hat(point_in_map), Eigen::Matrix3d::Identity(), point_in_map;
  return jacobian;
}

Eigen::Matrix<double, 3, kPoseErrors> PositionJacobian(const Pose& pose) {
  Eigen::Matrix<double, 3, kPoseErrors> jacobian;
  jacobian << -Hat(pose.translation), Eigen::Matrix3d::Identity();
  return jacobian;
}

void Correct(const Covariance& covariance, const Eigen::VectorXd& error, State& state) {
  CorrectPoses(covariance, error, state);
  for (auto& [id, landmark] : state.landmarks) {
    if (!landmark.is_candidate()) CorrectLandmark(covariance, error, landmark);
  }
}

void CorrectPoses(const Covariance& covariance, const Eigen::VectorXd& error, Poses& state) {
  CameraState& camera = state.camera;
  camera.map_from_camera = Perturbed(camera.map_from_camera, error.head<kPoseErrors>());
  camera.velocity_in_camera += error.segment<3>(kVelocityError);
  camera.rate_in_camera += error.segment<3>(kRateError);
  camera.sensor += error.segment<2>(kSensorError);
  state.map_from_previous =
      Perturbed(state.map_from_previous, error.segment<kPoseErrors>(kCameraErrors));

  if (std::optional<World>& world = state.world) {
    world->map_from_world = Perturbed(world->map_from_world,
                                      error.segment<kWorldErrors>(covariance.offset(world->block)));
  }
  if (std::optional<PoseClone>& clone = state.step_start) {
    clone->map_from_camera = Perturbed(clone->map_from_camera,
                                       error.segment<kPoseErrors>(covariance.offset(clone->block)));
  }
  for (auto& [id, anchor] : state.anchors) {
    const int at = covariance.offset(anchor.block);
    anchor.map_from_camera = Perturbed(anchor.map_from_camera, error.segment<kPoseErrors>(at));
    if (anchor.rate_block != Block::kNone) {
      anchor.rate_in_camera += error.segment<3>(covariance.offset(anchor.rate_block));
    }
  }
}

void CorrectLandmark(const Covariance& covariance, const Eigen::VectorXd& error,
                     Landmark& landmark) {
  const int at = covariance.offset(landmark.block);
  switch (landmark.form) {
    case LandmarkForm::kAnchored:
      landmark.inverse_depth += error(at);
      break;
    case LandmarkForm::kSixParameter:
      landmark.map_from_first.translation += error.segment<3>(at);
      landmark.ray += error.segment<2>(at + 3);
      landmark.inverse_depth += error(at + 5);
      break;
    case LandmarkForm::kXyz:
      landmark.position_in_map += error.segment<3>(at);
      break;
    case LandmarkForm::kBeacon:
      landmark.position_in_world += error.segment<3>(at);
      break;
  }
}

}  // namespace monoslam
