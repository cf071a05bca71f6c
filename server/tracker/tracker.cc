#include "server/tracker/tracker.h"

#include <utility>

#include "common/geometry/rotation.h"
#include "server/filter/camera_uncertainty.h"

namespace monoslam {

Tracker::Tracker(Camera camera, const TrackerOptions& options)
    : camera_(std::move(camera)), options_(options) {}

Estimate Tracker::Track(int64_t time_ns, const GreyView& image) {
  AdvanceClock(time_ns);
  current_.Build(image);

  using Result = LocalMap::Result;
  const Result result =
      map_ ? map_->Track({current_, last_tracked_, time_s_, smoother_.period_s()}) : Result::kLost;
  if (result == Result::kBroken) Reset();
  const bool continued = result == Result::kTracked;
  const bool given_up =
      !continued && (!map_ || time_s_ - map_->last_tracked_s() > options_.lost_timeout_s);

  Estimate estimate;
  estimate.repaired = map_ && map_->repaired();
  const bool tracking = continued || (given_up && StartMap());
  if (tracking) {
    ReportPose(continued && was_tracking_, estimate);
    std::swap(current_, last_tracked_);
  } else if (map_id_ > 0) {
    estimate.state = TrackingState::kLost;
  }
  was_tracking_ = tracking;
  ReportMap(estimate);
  return estimate;
}

void Tracker::Reset() {
  if (map_) next_landmark_id_ = map_->roster().next_id();
  map_.reset();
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

bool Tracker::StartMap() {
  auto map = std::make_unique<LocalMap>(camera_, options_,
                                        map_ ? map_->roster().next_id() : next_landmark_id_);
  if (!map->Start(current_, time_s_)) return false;
  map_ = std::move(map);
  ++map_id_;
  return true;
}

void Tracker::ReportPose(bool has_motion, Estimate& estimate) {
  const State& state = map_->filter().state();
  const Covariance& covariance = map_->filter().covariance();
  estimate.state = TrackingState::kTracking;
  estimate.map_from_camera = state.camera.map_from_camera;
  estimate.pose_covariance = PoseCovariance(state, covariance);
  estimate.velocity << state.camera.velocity_in_camera, state.camera.rate_in_camera;
  estimate.velocity_covariance = covariance.matrix().block<6, 6>(kVelocityError, kVelocityError);
  estimate.has_motion = has_motion;
  if (has_motion) {
    estimate.previous_from_camera =
        state.map_from_previous.Inverse() * state.camera.map_from_camera;
    estimate.motion_covariance = MotionCovariance(state, covariance);
    odom_from_camera_ = odom_from_camera_ * estimate.previous_from_camera;
    odom_from_camera_.rotation = Orthonormalized(odom_from_camera_.rotation);
  }
  estimate.odom_from_camera = odom_from_camera_;
}

void Tracker::ReportMap(Estimate& estimate) {
  estimate.map_id = map_id_;
  if (!map_) {
    estimate.map_changes = reporter_.Clear();
    return;
  }
  estimate.map_changes = reporter_.Changes(map_->filter());
  for (const auto& [id, landmark] : map_->filter().state().landmarks) {
    ++(landmark.is_candidate() ? estimate.candidates : estimate.landmarks);
  }
  for (const Attempt& attempt : map_->attempts()) {
    if (!attempt.in_view) continue;
    const Prediction& prediction = attempt.prediction;
    const double sigma_px = options_.match.sigma_px;
    estimate.searches.push_back(
        {prediction.id, attempt.outcome, prediction.pixel,
         prediction.covariance + prediction.second_order +
             Eigen::Matrix2d::Identity() * sigma_px * sigma_px,
         attempt.sighting ? attempt.sighting->pixel : Eigen::Vector2d::Zero()});
  }
}

}  // namespace monoslam
