#include "server/tracker/odometer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/geometry/rotation.h"

namespace monoslam {
namespace {

// A step is this many scene distances long. Much shorter, and the noise of the two poses would add
// to its length.
constexpr double kStepLength = 0.05;
// 99.9% of a 2-D Gaussian. A step beyond it is taken for wheel slip.
constexpr double kSlipGate = 13.8;
// Wheels do not slip for this many scene distances, so then it is the scale that is wrong.
constexpr double kLongestSlip = 2;

// A map is in metres once its scale is known to the first share. From the second on, it is close
// enough to be linearised at.
constexpr double kUsableScaleSigma = 0.5;
constexpr double kLinearScaleSigma = 0.15;

// What is left of the lever when the mounting is given, and the least error of any step.
constexpr double kMountingErrorM = 0.01;
constexpr double kLeastSigmaM = 1e-4;
constexpr double kObservedForS = 1;

}  // namespace

void Odometer::Measure(const std::optional<Pose>& odometry_from_base, const Placement& placement,
                       bool scale_is_taken, LocalMap& map) {
  Filter& filter = map.mutable_filter();
  const bool missed_frame = std::exchange(missed_frame_, !odometry_from_base);
  if (!odometry_from_base) return;
  const bool is_exact = filter.options().two_state_form == TwoStateForm::kExact;
  if (!filter.state().step_start || (missed_frame && !is_exact)) {
    // The start-up moves every pose but the first.
    if (!map.is_starting_up() || map.attempts().empty()) Begin(*odometry_from_base, filter);
    return;
  }
  if (scale_is_taken) return;
  const OdometryStep step = StepTo(*odometry_from_base);
  const bool is_linear = filter.state().world && !map.is_starting_up() &&
                         ScaleVariance(filter) < std::pow(kLinearScaleSigma, 2) &&
                         disputed_way_ < kLongestSlip;
  if (is_linear ? Fuse(step, map) : FindScale(step, placement, map)) {
    Begin(*odometry_from_base, filter);
  }
}

bool Odometer::observes_scale(double time_s) const {
  return measured_s_ && time_s - *measured_s_ <= kObservedForS;
}

void Odometer::Begin(const Pose& odometry_from_base, Filter& filter) {
  odometry_from_start_ = odometry_from_base;
  BeginStep(filter);
}

OdometryStep Odometer::StepTo(const Pose& odometry_from_base) const {
  const Pose mounting = base_from_camera_.value_or(Pose());
  const Pose step = (odometry_from_start_ * mounting).Inverse() * odometry_from_base * mounting;
  const double lever_m = base_from_camera_ ? kMountingErrorM : options_.lever_m;
  return {step.translation, base_from_camera_.has_value(),
          std::hypot(options_.noise * step.translation.norm(),
                     lever_m * LogRotation(step.rotation).norm(), kLeastSigmaM)};
}

bool Odometer::FindScale(const OdometryStep& step, const Placement& placement, LocalMap& map) {
  Filter& filter = map.mutable_filter();
  const State& state = filter.state();
  const bool is_long = StepLength(state) > kStepLength * filter.scene_distance();
  const std::optional<ScaleReading> reading = ReadScale(step, filter);
  const double sigma = reading ? std::sqrt(reading->Variance(filter.covariance())) : HUGE_VAL;
  const double wanted = state.world ? std::max(std::sqrt(ScaleVariance(filter)), kLinearScaleSigma)
                                    : kUsableScaleSigma;
  if (sigma < wanted && (is_long || map.is_starting_up())) {
    const bool is_new = !state.world;
    if (is_new) SetWorld(placement.map_from_local.Inverse(), filter);
    SetScale(*reading,
             is_new ? state.world->map_from_world.rigid.translation
                    : state.step_start->map_from_camera.translation,
             filter);
    measured_s_ = map.last_tracked_s();
    disputed_way_ = 0;
    return !map.is_starting_up() && sigma < kLinearScaleSigma;
  }
  // So much turning only adds to the step's noise.
  return !map.is_starting_up() && StepLength(state) > filter.scene_distance();
}

bool Odometer::Fuse(const OdometryStep& step, LocalMap& map) {
  Filter& filter = map.mutable_filter();
  const State& state = filter.state();
  const double seen = StepLength(state) / filter.scene_distance();
  const double told =
      step.shift_m.norm() * state.world->map_from_world.scale / filter.scene_distance();
  // The published form knows of no pose but the previous frame's.
  if (filter.options().two_state_form == TwoStateForm::kExact && std::max(seen, told) < kStepLength)
    return false;
  if (filter.UpdateTwoStates(MeasureStep(step, filter), state.step_start->block, kSlipGate)) {
    if (told > 0) measured_s_ = map.last_tracked_s();
    disputed_way_ = 0;
  } else {
    ++rejected_steps_;
    disputed_way_ += seen;
  }
  return true;
}

}  // namespace monoslam
