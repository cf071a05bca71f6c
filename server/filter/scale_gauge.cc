#include "server/filter/scale_gauge.h"

#include <cmath>

#include "server/filter/kernels.h"
#include "server/filter/landmark_forms.h"

namespace monoslam {
namespace {

// The spread, in scene distances, at which it and the depths count the same.
constexpr double kEvenSpread = 0.01;
// No one landmark's depth counts as surer than this share of the scene's.
constexpr double kDepthSigmaFloor = 0.01;
// So small an error of the size does no harm. Left in, it lets a camera that stays in one place
// keep its first unit, where a new one in every frame would wander.
constexpr double kKeptSigma = 0.002;

Eigen::Vector3d Centroid(const State& state) {
  Eigen::Vector3d sum = state.camera.map_from_camera.translation;
  for (const auto& [id, anchor] : state.anchors) sum += anchor.map_from_camera.translation;
  return sum / static_cast<double>(state.anchors.size() + 1);
}

// The gradient of the map's size by the errors, up to a factor.
Eigen::VectorXd SizeGradient(const State& state, const Covariance& covariance,
                             std::span<const LandmarkId> matched, double scene_distance) {
  Eigen::VectorXd gradient = Eigen::VectorXd::Zero(covariance.size());
  double depth_weight = 0;
  for (const LandmarkId id : matched) {
    const Landmark& landmark = state.landmarks.at(id);
    if (!landmark.has_inverse_depth()) continue;
    const double weight = landmark.inverse_depth / (InverseDepthVariance(covariance, landmark) +
                                                    std::pow(kDepthSigmaFloor / scene_distance, 2));
    gradient(covariance.offset(landmark.block) + ErrorSize(landmark.form) - 1) = -weight;
    depth_weight += weight * landmark.inverse_depth;
  }
  if (depth_weight > 0) {
    gradient *= std::pow(kEvenSpread * scene_distance, 2) *
                static_cast<double>(state.anchors.size() + 1) / depth_weight;
  }

  const Eigen::Vector3d centroid = Centroid(state);
  const auto add_pose = [&](const Pose& pose, Block block) {
    gradient.segment<kPoseErrors>(covariance.offset(block)) =
        PositionJacobian(pose).transpose() * (pose.translation - centroid);
  };
  add_pose(state.camera.map_from_camera, state.camera_block);
  for (const auto& [id, anchor] : state.anchors) add_pose(anchor.map_from_camera, anchor.block);
  return gradient;
}

}  // namespace

Eigen::VectorXd ScaleDirection(const State& state, const Covariance& covariance,
                               const Eigen::Vector3d& centre_in_map) {
  Eigen::VectorXd direction = Eigen::VectorXd::Zero(covariance.size());
  const auto add_pose = [&](const Pose& pose, Block block) {
    direction.segment<3>(covariance.offset(block) + kPositionError) =
        pose.translation - centre_in_map;
  };
  add_pose(state.camera.map_from_camera, state.camera_block);
  add_pose(state.map_from_previous, state.previous_block);
  direction.segment<3>(kVelocityError) = state.camera.velocity_in_camera;
  if (state.step_start) add_pose(state.step_start->map_from_camera, state.step_start->block);
  if (state.world) {
    direction.segment<4>(covariance.offset(state.world->block) + kPositionError) << -centre_in_map,
        1;
  }
  for (const auto& [id, anchor] : state.anchors) add_pose(anchor.map_from_camera, anchor.block);
  for (const auto& [id, landmark] : state.landmarks) {
    if (landmark.is_candidate()) continue;
    const int at = covariance.offset(landmark.block);
    switch (landmark.form) {
      case LandmarkForm::kAnchored:
        direction(at) = -landmark.inverse_depth;
        break;
      case LandmarkForm::kSixParameter:
        direction.segment<3>(at) = landmark.map_from_first.translation - centre_in_map;
        direction(at + 5) = -landmark.inverse_depth;
        break;
      case LandmarkForm::kXyz:
        direction.segment<3>(at) = landmark.position_in_map - centre_in_map;
        break;
      case LandmarkForm::kBeacon:
        break;
    }
  }
  return direction;
}

void FixScaleGauge(const State& state, std::span<const LandmarkId> matched, double scene_distance,
                   Covariance& covariance) {
  // About the oldest anchor, which is the first camera for as long as that is in the state. Far
  // from the centre, a small change of scale would be a large step of the camera.
  const Eigen::VectorXd direction = ScaleDirection(
      state, covariance,
      state.anchors.empty() ? Eigen::Vector3d::Zero()
                            : state.anchors.begin()->second.map_from_camera.translation);
  Eigen::VectorXd gradient = SizeGradient(state, covariance, matched, scene_distance);
  const double growth = gradient.dot(direction);
  if (!(growth > 0)) return;
  gradient /= growth;

  Eigen::VectorXd spread = Eigen::VectorXd::Zero(covariance.size());
  AddWeightedColumns(covariance.storage(), gradient.data(), spread.data());
  const double variance = gradient.dot(spread);
  if (!(variance > kKeptSigma * kKeptSigma)) return;
  // (I - s n g') P (I - s n g')' = P + n a' + a n', with a = n s^2 (g' P g) / 2 - s P g.
  const double share = 1 - kKeptSigma / std::sqrt(variance);
  const Eigen::VectorXd partner = direction * (share * share * variance / 2) - share * spread;
  AddSymmetricProduct(direction.data(), partner.data(), covariance.storage());
}

}  // namespace monoslam
