#include "server/tracker/tracker.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "common/geometry/rotation.h"
#include "server/filter/camera_uncertainty.h"

namespace monoslam {
namespace {

// A covariance of a length and an angle, in other axes and another unit.
Matrix6d Transformed(const Matrix6d& covariance, const Eigen::Matrix3d& rotation, double scale) {
  Matrix6d jacobian = Matrix6d::Zero();
  jacobian.topLeftCorner<3, 3>() = scale * rotation;
  jacobian.bottomRightCorner<3, 3>() = rotation;
  const Matrix6d transformed = jacobian * covariance * jacobian.transpose();
  return (transformed + transformed.transpose()) / 2;
}

TrackerOptions FittedTo(const Camera& camera, TrackerOptions options) {
  constexpr int kSmallestFittedPatch = 8;
  const double spanned_px =
      camera.calibration().fx * options.match.max_patch_deg * std::numbers::pi / 180;
  options.match.patch_size =
      std::min(options.match.patch_size,
               std::max(kSmallestFittedPatch, static_cast<int>(std::lround(spanned_px))));
  return options;
}

}  // namespace

Tracker::Tracker(Camera camera, const TrackerOptions& options, Mask mask, MetricSetup metric)
    : camera_(std::move(camera)),
      options_(FittedTo(camera_, options)),
      mask_(std::move(mask)),
      metres_(std::move(metric), options) {}

Estimate Tracker::Track(int64_t time_ns, const GreyView& image,
                        const std::optional<Pose>& odometry_from_base) {
  if (!Follow(time_ns, image, odometry_from_base) && HasGivenUp()) StartMap();
  return Report();
}

bool Tracker::Follow(int64_t time_ns, const GreyView& image,
                     const std::optional<Pose>& odometry_from_base, const Recall& recall) {
  AdvanceClock(time_ns);
  odometry_from_base_ = odometry_from_base;
  reframed_ = false;
  const bool was_tracking = tracking_;
  if (was_tracking) std::swap(current_, last_tracked_);
  current_.Build(image);

  using Result = LocalMap::Result;
  const Result result = map_ ? map_->Track(frames(), recall) : Result::kLost;
  if (result == Result::kBroken) Reset();
  tracking_ = result == Result::kTracked;
  has_motion_ = tracking_ && was_tracking;
  if (tracking_) MeasureMetres();
  return tracking_;
}

void Tracker::MeasureMetres() {
  reframed_ = metres_.Measure(frames(), odometry_from_base_, *map_, placement_);
}

void Tracker::Place(const Placement& placement) {
  if (map_) {
    metres_.Place(placement, *map_, placement_);
  } else {
    placement_ = placement;
  }
}

bool Tracker::HasGivenUp() const {
  return !map_ || time_s_ - map_->last_tracked_s() > options_.lost_timeout_s;
}

bool Tracker::StartMap() {
  if (!Replace({})) return false;
  placement_ = {};
  placement_.map_id = ++last_map_id_;
  MeasureMetres();
  return true;
}

bool Tracker::Resume(std::span<const Seed> seeds) { return Replace(seeds); }

bool Tracker::Replace(std::span<const Seed> seeds) {
  auto map = std::make_unique<LocalMap>(camera_, options_,
                                        map_ ? map_->roster().next_id() : next_landmark_id_);
  if (map_ && !seeds.empty()) map->InheritSensor(*map_);
  if (!map->Start(frames(), seeds)) return false;
  if (map_) metres_.Withdraw(*map_);
  map_ = std::move(map);
  tracking_ = true;
  has_motion_ = false;
  return true;
}

void Tracker::Reset() {
  if (!map_) return;
  metres_.Withdraw(*map_);
  next_landmark_id_ = map_->roster().next_id();
  map_.reset();
}

void Tracker::ReserveIds(uint32_t last_map_id, LandmarkId last_landmark_id) {
  last_map_id_ = std::max(last_map_id_, last_map_id);
  next_landmark_id_ = std::max(next_landmark_id_, last_landmark_id + 1);
}

void Tracker::AdvanceClock(int64_t time_ns) {
  if (const std::optional<int64_t> last_ns = std::exchange(last_time_ns_, time_ns)) {
    const double step_s = static_cast<double>(time_ns - *last_ns) * 1e-9;
    const double smoothed_s = smoother_.Smooth(step_s);
    // The start-up adjustment and the dimensionless model divide by the step.
    constexpr double kMinStepS = 1e-4;
    time_s_ += std::max(options_.smooth_time_steps ? smoothed_s : step_s, kMinStepS);
  }
}

Estimate Tracker::Report() {
  Estimate estimate;
  estimate.map_id = placement_.map_id;
  estimate.metric = placement_.metric;
  if (tracking_) {
    ReportPose(estimate);
  } else if (placement_.map_id > 0) {
    estimate.state = TrackingState::kLost;
  }
  metres_.Report(tracking_ ? map_.get() : nullptr, estimate);
  metres_.EndFrame();
  ReportMap(estimate);
  return estimate;
}

void Tracker::ReportPose(Estimate& estimate) {
  const State& state = map_->filter().state();
  const Covariance& covariance = map_->filter().covariance();
  const Similarity& map_from_local = placement_.map_from_local;
  const double scale = map_from_local.scale;
  const Eigen::Matrix3d same_axes = Eigen::Matrix3d::Identity();
  estimate.state = TrackingState::kTracking;
  estimate.map_from_camera = map_from_local * state.camera.map_from_camera;
  estimate.pose_covariance =
      Transformed(map_->PoseCovariance(), map_from_local.rigid.rotation, scale) +
      placement_.covariance;
  estimate.velocity << scale * state.camera.velocity_in_camera, state.camera.rate_in_camera;
  estimate.velocity_covariance = Transformed(
      covariance.matrix().block<6, 6>(kVelocityError, kVelocityError), same_axes, scale);
  estimate.has_motion = has_motion_;
  estimate.corrected = reframed_ && has_motion_;
  if (has_motion_) {
    estimate.previous_from_camera =
        state.map_from_previous.Inverse() * state.camera.map_from_camera;
    estimate.previous_from_camera.translation *= scale;
    estimate.motion_covariance = Transformed(MotionCovariance(state, covariance), same_axes, scale);
    odom_from_camera_ = odom_from_camera_ * estimate.previous_from_camera;
    odom_from_camera_.rotation = Orthonormalized(odom_from_camera_.rotation);
  }
  estimate.odom_from_camera = odom_from_camera_;
}

void Tracker::ReportMap(Estimate& estimate) {
  if (!map_) {
    estimate.map_changes = reporter_.Clear();
    return;
  }
  estimate.repaired = map_->repaired();
  estimate.map_changes = reporter_.Changes(*map_, placement_);
  for (const auto& [id, landmark] : map_->filter().state().landmarks) {
    ++(landmark.is_candidate() ? estimate.candidates : estimate.landmarks);
  }
  const Eigen::Matrix2d noise =
      Eigen::Matrix2d::Identity() * options_.match.sigma_px * options_.match.sigma_px;
  for (const Attempt& attempt : map_->attempts()) {
    if (!attempt.in_view) continue;
    const Prediction& prediction = attempt.prediction;
    estimate.searches.push_back(
        {prediction.id, attempt.outcome, prediction.pixel,
         prediction.covariance + prediction.second_order + noise,
         attempt.sighting ? attempt.sighting->pixel : Eigen::Vector2d::Zero()});
  }
}

}  // namespace monoslam
