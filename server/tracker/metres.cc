#include "server/tracker/metres.h"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <utility>

namespace monoslam {
namespace {

// How far a keyframe map is taken to be off: in rad and scene distances, and in scale.
constexpr double kMapPoseSigma = 0.01;
constexpr double kMapScaleSigma = 0.03;

// For a filter that has been resumed in a map that is in metres already.
void AdoptWorld(const Placement& placement, Filter& filter) {
  SetWorld(placement.map_from_local.Inverse(), filter);
  const double scene_m = placement.map_from_local.scale * filter.scene_distance();
  const Vector6d variances = placement.covariance.diagonal();
  WidenWorld(
      AboutCamera(std::hypot(kMapPoseSigma, std::sqrt(variances.tail<3>().maxCoeff())),
                  std::hypot(kMapPoseSigma, std::sqrt(variances.head<3>().maxCoeff()) / scene_m),
                  kMapScaleSigma, filter),
      filter);
}

bool IsSame(const Pose& a, const Pose& b, double length) {
  constexpr double kRoundOff = 1e-9;
  return (a.rotation - b.rotation).norm() + (a.translation - b.translation).norm() / length <
         kRoundOff;
}

}  // namespace

Metres::Metres(MetricSetup setup, const TrackerOptions& options)
    : has_beacons_(!setup.beacons.empty()),
      revisit_sigma_m_(options.beacons.revisit_sigma_m),
      beacons_(std::move(setup.beacons), options.beacons),
      odometer_(options.odometry, std::move(setup.base_from_camera)) {
  if (setup.is_resumed) beacons_.EndFrame();
}

bool Metres::Measure(const FramePair& frames, const std::optional<Pose>& odometry_from_base,
                     LocalMap& map, Placement& placement) {
  const std::optional<World>& world = map.filter().state().world;
  if (!has_beacons_ && !odometry_from_base && !world) return false;
  if (placement.metric && !world) AdoptWorld(placement, map.mutable_filter());
  const bool was_framed = beacons_.IsInBeaconFrame(placement.map_id);
  beacons_.Measure(frames, placement, map);
  odometer_.Measure(odometry_from_base, placement, beacons_.is_surveying(), map);
  if (!world) return false;
  const bool is_new = !placement.metric || was_framed != beacons_.IsInBeaconFrame(placement.map_id);
  placement = {placement.map_id, world->map_from_world.Inverse(), Matrix6d::Zero(), true};
  return is_new;
}

void Metres::Place(const Placement& wanted, LocalMap& map, Placement& placement) {
  Filter& filter = map.mutable_filter();
  if (!filter.state().world) {
    placement = wanted;
    return;
  }
  const Pose& local_from_camera = filter.state().camera.map_from_camera;
  const Pose map_from_camera = wanted.map_from_local * local_from_camera;
  const double scale =
      (odometer_.observes_scale(map.last_tracked_s()) ? placement : wanted).map_from_local.scale;
  // Beacons in view know better than keyframes, and so does odometry of the scale.
  if (wanted.map_id == placement.map_id &&
      (map.sees_beacons() || beacons_.is_surveying() ||
       IsSame(map_from_camera, placement.map_from_local * local_from_camera, scale))) {
    return;
  }
  beacons_.Withdraw(map);
  if (!wanted.metric) {
    RemoveWorld(filter);
    placement = wanted;
    return;
  }
  placement.map_id = wanted.map_id;
  placement.map_from_local = MapFromLocal(map_from_camera, scale, local_from_camera);
  filter.mutable_state().world->map_from_world = placement.map_from_local.Inverse();
}

void Metres::Report(const LocalMap* map, Estimate& estimate) const {
  Observability& observable = estimate.observability;
  observable.rejected_odometry_steps = odometer_.rejected_steps();
  observable.rejected_tags.assign(beacons_.rejected_tags().begin(), beacons_.rejected_tags().end());
  if (map == nullptr || !map->filter().state().world) return;
  const Filter& filter = map->filter();
  const double variance = ScaleVariance(filter);
  estimate.scale = {1 / filter.state().world->map_from_world.scale, variance};
  const auto add_scale_error = [&](const Eigen::Vector3d& length, Matrix6d& covariance) {
    covariance.topLeftCorner<3, 3>() += variance * length * length.transpose();
  };
  add_scale_error(estimate.velocity.head<3>(), estimate.velocity_covariance);
  add_scale_error(estimate.previous_from_camera.translation, estimate.motion_covariance);

  observable.matched_beacons = map->matched_beacons() + beacons_.surveyed_corners();
  observable.position = observable.matched_beacons >= LocalMap::kMinBeacons;
  observable.scale = observable.position || odometer_.observes_scale(map->last_tracked_s());
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes;
  axes.computeDirect(estimate.pose_covariance.topLeftCorner<3, 3>(), Eigen::EigenvaluesOnly);
  observable.revisit_advised = has_beacons_ && !observable.position &&
                               axes.eigenvalues().maxCoeff() > std::pow(revisit_sigma_m_, 2);
}

}  // namespace monoslam
