#include "server/filter/camera_uncertainty.h"

namespace monoslam {
namespace {

Matrix6d Convert(const Pose& map_from_camera, const Eigen::Matrix3d& parent_from_map,
                 const Matrix6d& invariant) {
  Matrix6d jacobian;
  jacobian << parent_from_map * PositionJacobian(map_from_camera), parent_from_map,
      Eigen::Matrix3d::Zero();
  const Matrix6d converted = jacobian * invariant * jacobian.transpose();
  return (converted + converted.transpose()) / 2;
}

}  // namespace

Matrix6d PoseCovariance(const State& state, const Covariance& covariance) {
  const Pose& pose = state.camera.map_from_camera;
  std::vector<int> columns;
  covariance.AppendColumns(state.camera_block, kPoseErrors, columns);
  if (!state.world) return Convert(pose, Eigen::Matrix3d::Identity(), covariance.Marginal(columns));

  covariance.AppendColumns(state.world->block, kWorldErrors, columns);
  constexpr int kBoth = kPoseErrors + kWorldErrors;
  Eigen::Matrix<double, kPoseErrors, kBoth> relative;
  relative << Matrix6d::Identity(), -Matrix6d::Identity(), Vector6d::Zero();
  relative.block<3, 1>(kPositionError, kBoth - 1) = -pose.translation;
  const Eigen::Matrix<double, kPoseErrors, kBoth> half =
      relative.lazyProduct(covariance.Marginal(columns));
  return Convert(pose, Eigen::Matrix3d::Identity(), half.lazyProduct(relative.transpose()));
}

Matrix6d DriftCovariance(const Pose& map_from_camera,
                         const Eigen::Matrix<double, kWorldErrors, kWorldErrors>& drift) {
  Eigen::Matrix<double, kPoseErrors, kWorldErrors> jacobian =
      Eigen::Matrix<double, kPoseErrors, kWorldErrors>::Identity();
  jacobian.block<3, 1>(kPositionError, kScaleError) = map_from_camera.translation;
  return Convert(map_from_camera, Eigen::Matrix3d::Identity(),
                 jacobian.lazyProduct(drift).eval().lazyProduct(jacobian.transpose()));
}

Matrix6d MotionCovariance(const State& state, const Covariance& covariance) {
  const ConstMatrixView p = covariance.matrix();
  const int at = covariance.offset(state.previous_block);
  // An invariant error that both poses share leaves the motion between them as it is.
  return Convert(state.camera.map_from_camera, state.map_from_previous.rotation.transpose(),
                 p.topLeftCorner<6, 6>() + p.block<6, 6>(at, at) - p.block<6, 6>(0, at) -
                     p.block<6, 6>(at, 0));
}

}  // namespace monoslam
