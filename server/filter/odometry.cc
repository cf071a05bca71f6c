#include "server/filter/odometry.h"

#include <cmath>

namespace monoslam {
namespace {

Eigen::Vector3d StepInMap(const State& state) {
  return state.camera.map_from_camera.translation - state.step_start->map_from_camera.translation;
}

}  // namespace

void BeginStep(Filter& filter) {
  State& state = filter.mutable_state();
  if (!state.step_start) state.step_start.emplace();
  state.step_start->map_from_camera = state.camera.map_from_camera;
  Clone(state.camera_block, kPoseErrors, state.step_start->block, filter.mutable_covariance());
}

double StepLength(const State& state) { return StepInMap(state).norm(); }

std::optional<ScaleReading> ReadScale(const OdometryStep& step, const Filter& filter) {
  const State& state = filter.state();
  const Eigen::Vector3d shift = StepInMap(state);
  const double length_m = step.shift_m.norm();
  if (!(shift.norm() > 0 && length_m > 0)) return std::nullopt;
  ScaleReading reading;
  reading.units_per_m = shift.norm() / length_m;
  filter.covariance().AppendColumns(state.camera_block, kPoseErrors, reading.columns);
  filter.covariance().AppendColumns(state.step_start->block, kPoseErrors, reading.columns);
  const Eigen::Matrix<double, 1, kPoseErrors> by_pose =
      shift.transpose() * PositionJacobian(state.camera.map_from_camera) / shift.squaredNorm();
  reading.by_errors.resize(2 * kPoseErrors);
  reading.by_errors << by_pose, -by_pose;
  reading.noise_variance = std::pow(step.sigma_m / length_m, 2);
  return reading;
}

std::vector<TwoStateMeasurement> MeasureStep(const OdometryStep& step, const Filter& filter) {
  const State& state = filter.state();
  const double units_per_m = state.world->map_from_world.scale;
  const Eigen::Vector3d shift = StepInMap(state);

  // The rows are directions in which the two steps are compared, in the filter's unit. They come in
  // pairs, so a row of zeros fills up.
  Eigen::Matrix<double, 4, 3> axes = Eigen::Matrix<double, 4, 3>::Zero();
  Eigen::Vector4d measured = Eigen::Vector4d::Zero();
  if (step.has_direction) {
    axes.topRows<3>() = state.step_start->map_from_camera.rotation.transpose();
    measured.head<3>() = units_per_m * step.shift_m;
  } else {
    axes.row(0) = shift.normalized();
    measured(0) = units_per_m * step.shift_m.norm();
  }

  std::vector<TwoStateMeasurement> measurements(step.has_direction ? 2 : 1);
  for (int i = 0; i < std::ssize(measurements); ++i) {
    TwoStateMeasurement& measurement = measurements[i];
    const Eigen::Matrix<double, 2, kPoseErrors> by_pose =
        axes.middleRows<2>(2 * i) * PositionJacobian(state.camera.map_from_camera);
    AppendJacobian(0, by_pose, measurement.by_present);
    AppendJacobian(filter.covariance().offset(state.world->block) + kScaleError,
                   (-measured.segment<2>(2 * i)).eval(), measurement.by_present);
    // An invariant error that both poses share leaves the step as it is.
    measurement.by_earlier = -by_pose;
    measurement.residual = (measured - axes * shift).segment<2>(2 * i);
    measurement.noise *= std::pow(units_per_m * step.sigma_m, 2);
  }
  return measurements;
}

}  // namespace monoslam
