#include "server/filter/world.h"

#include <cmath>

#include "common/geometry/rotation.h"

namespace monoslam {

void SetWorld(const Similarity& map_from_world, Filter& filter) {
  RemoveWorld(filter);
  filter.mutable_state().world = {map_from_world, filter.mutable_covariance().Add(kWorldErrors)};
}

void RemoveWorld(Filter& filter) {
  std::optional<World>& world = filter.mutable_state().world;
  if (world) filter.mutable_covariance().Remove(world->block);
  world.reset();
}

WorldMatrix WorldBlock(const Filter& filter) {
  const int at = filter.covariance().offset(filter.state().world->block);
  return filter.covariance().matrix().block<kWorldErrors, kWorldErrors>(at, at);
}

double ScaleVariance(const Filter& filter) {
  return std::max(WorldBlock(filter)(kScaleError, kScaleError), 0.0);
}

void WidenWorld(const WorldMatrix& covariance, Filter& filter) {
  const int at = filter.covariance().offset(filter.state().world->block);
  filter.mutable_covariance().matrix().block<kWorldErrors, kWorldErrors>(at, at) +=
      (covariance + covariance.transpose()) / 2;
}

WorldMatrix AboutPoint(const Eigen::Vector3d& centre_in_map) {
  WorldMatrix jacobian = WorldMatrix::Identity();
  jacobian.block<3, 3>(kPositionError, kRotationError) = Hat(centre_in_map);
  jacobian.block<3, 1>(kPositionError, kScaleError) = -centre_in_map;
  return jacobian;
}

WorldMatrix AboutCamera(double turn_sigma, double shift_sigma, double growth_sigma,
                        const Filter& filter) {
  WorldMatrix root = AboutPoint(filter.state().camera.map_from_camera.translation);
  root.middleCols<3>(kRotationError) *= turn_sigma;
  root.middleCols<3>(kPositionError) *= shift_sigma * filter.scene_distance();
  root.col(kScaleError) *= growth_sigma;
  return root.lazyProduct(root.transpose());
}

double ScaleReading::Variance(const Covariance& covariance) const {
  return by_errors.lazyProduct(covariance.Marginal(columns)).dot(by_errors) + noise_variance;
}

void SetScale(const ScaleReading& reading, const Eigen::Vector3d& pivot_in_map, Filter& filter) {
  World& world = *filter.mutable_state().world;
  const double growth = reading.units_per_m / world.map_from_world.scale;
  const Eigen::Matrix<double, kWorldErrors, 1> grows = AboutPoint(pivot_in_map).col(kScaleError);
  world.map_from_world = Perturbed(world.map_from_world, std::log(growth) * grows);

  WorldMatrix kept = WorldMatrix::Identity();
  kept.middleRows<3>(kPositionError) *= growth;
  kept(kScaleError, kScaleError) = 0;
  std::vector<int> columns = reading.columns;
  filter.covariance().AppendColumns(world.block, kWorldErrors, columns);
  Eigen::MatrixXd jacobian(kWorldErrors, columns.size());
  jacobian << grows.lazyProduct(reading.by_errors),
      AboutPoint(pivot_in_map).lazyProduct(kept).eval().lazyProduct(AboutPoint(-pivot_in_map));
  filter.mutable_covariance().Assign(world.block, columns, jacobian);
  WidenWorld(reading.noise_variance * grows * grows.transpose(), filter);
}

}  // namespace monoslam
