#include "server/filter/landmark_forms.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "server/filter/landmark_point.h"

namespace monoslam {
namespace {

// d(x / w) by (x, w).
Eigen::Matrix<double, 3, 4> EuclideanJacobian(const Eigen::Vector4d& point) {
  Eigen::Matrix<double, 3, 4> jacobian;
  jacobian << Eigen::Matrix3d::Identity(), -point.hnormalized();
  return jacobian / point.w();
}

void ReplaceBlock(const std::vector<int>& columns, const Eigen::MatrixXd& jacobian,
                  Landmark& landmark, Covariance& covariance) {
  const Block former = landmark.block;
  landmark.block = covariance.AddDerived(columns, jacobian);
  covariance.Remove(former);
}

// Of the point's Euclidean position, by the errors at `columns`. If there is a world, that position
// is taken relative to it, though still in the map's axes and unit.
Eigen::Matrix3Xd RelativeJacobian(const State& state, const Covariance& covariance,
                                  const Landmark& landmark, std::vector<int>& columns) {
  const Eigen::Vector4d point = ToPoint(state, landmark).point;
  Eigen::Matrix3Xd jacobian =
      EuclideanJacobian(point).lazyProduct(PointJacobian(state, covariance, landmark, columns));
  if (state.world && !landmark.is_beacon()) {
    covariance.AppendColumns(state.world->block, kWorldErrors, columns);
    jacobian.conservativeResize(3, jacobian.cols() + kWorldErrors);
    jacobian.rightCols<kWorldErrors>() = -WorldJacobian(point.hnormalized());
  }
  return jacobian;
}

}  // namespace

LandmarkPosition Locate(const State& state, const Covariance& covariance, const Landmark& landmark,
                        double max_depth) {
  Landmark finite = landmark;
  finite.inverse_depth = std::max(landmark.inverse_depth, 1 / max_depth);
  const Eigen::Vector4d point = ToPoint(state, finite).point;
  std::vector<int> columns;
  const Eigen::Matrix3Xd jacobian = RelativeJacobian(state, covariance, finite, columns);
  const Eigen::Matrix3Xd half = jacobian.lazyProduct(covariance.Marginal(columns));
  return {point.hnormalized(), half.lazyProduct(jacobian.transpose())};
}

double InverseDepthVariance(const Covariance& covariance, const Landmark& landmark) {
  if (landmark.is_candidate()) return landmark.candidate_variance;
  const int at = covariance.offset(landmark.block) + ErrorSize(landmark.form) - 1;
  return std::max(covariance.matrix()(at, at), 0.0);
}

double LinearityIndex(const State& state, const Covariance& covariance, const Landmark& landmark) {
  const double r = landmark.inverse_depth;
  if (r <= 0) return std::numeric_limits<double>::infinity();
  const Eigen::Vector3d position = ToPoint(state, landmark).point.hnormalized();
  const Eigen::Vector3d from_first = position - state.MapFromFirst(landmark).translation;
  const Eigen::Vector3d from_camera = position - state.camera.map_from_camera.translation;
  const double distance_sigma =
      from_first.norm() * std::sqrt(InverseDepthVariance(covariance, landmark)) / r;
  const double cos_parallax = from_first.normalized().dot(from_camera.normalized());
  return 4 * distance_sigma * std::abs(cos_parallax) / from_camera.norm();
}

void ConvertToSixParameter(const Eigen::Matrix2d& ray_noise, LandmarkId id, State& state,
                           Covariance& covariance) {
  Landmark& landmark = state.landmarks.at(id);
  const Pose first = state.MapFromFirst(landmark);
  const Eigen::Matrix3d first_from_map = first.rotation.transpose();
  const double r = landmark.inverse_depth;
  const Eigen::Vector3d ray =
      first_from_map * (ToPoint(state, landmark).point.head<3>() - r * first.translation);

  std::vector<int> columns;
  const Eigen::MatrixXd point = PointJacobian(state, covariance, landmark, columns);
  Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(6, point.cols());
  jacobian.topLeftCorner<3, kPoseErrors>() = PositionJacobian(first);
  const Eigen::Matrix3Xd ray_jacobian = first_from_map.lazyProduct(
      point.topRows<3>() - r * jacobian.topRows<3>() - first.translation.lazyProduct(point.row(3)));
  // The axes in which the ray is kept stay as they are, so a turn of the anchor tilts the ray out
  // of z = 1, and dividing by z changes the inverse depth too.
  jacobian.middleRows<2>(3) = PerspectiveJacobian(ray.head<2>()).lazyProduct(ray_jacobian);
  jacobian.row(5) = point.row(3) - r * ray_jacobian.row(2);
  ReplaceBlock(columns, jacobian, landmark, covariance);
  const int ray_at = covariance.offset(landmark.block) + 3;
  covariance.matrix().block<2, 2>(ray_at, ray_at) += ray_noise;

  landmark.form = LandmarkForm::kSixParameter;
  landmark.map_from_first = first;
  landmark.ray = ray.head<2>();
}

void ConvertToXyz(LandmarkId id, State& state, Covariance& covariance) {
  Landmark& landmark = state.landmarks.at(id);
  const Eigen::Vector4d point = ToPoint(state, landmark).point;
  std::vector<int> columns;
  const Eigen::MatrixXd jacobian =
      EuclideanJacobian(point).lazyProduct(PointJacobian(state, covariance, landmark, columns));
  ReplaceBlock(columns, jacobian, landmark, covariance);
  landmark.map_from_first = state.MapFromFirst(landmark);
  landmark.position_in_map = point.hnormalized();
  landmark.form = LandmarkForm::kXyz;
}

void ConvertToBeacon(LandmarkId id, State& state, Covariance& covariance) {
  Landmark& landmark = state.landmarks.at(id);
  const Similarity world_from_map = state.world->map_from_world.Inverse();
  const Eigen::Vector3d position_in_map = ToPoint(state, landmark).point.hnormalized();
  std::vector<int> columns;
  const Eigen::Matrix3Xd jacobian = RelativeJacobian(state, covariance, landmark, columns);
  ReplaceBlock(columns, world_from_map.scale * world_from_map.rigid.rotation.lazyProduct(jacobian),
               landmark, covariance);
  landmark.map_from_first = state.MapFromFirst(landmark);
  landmark.position_in_world = world_from_map * position_in_map;
  landmark.form = LandmarkForm::kBeacon;
}

}  // namespace monoslam
