#include "server/filter/filter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <utility>

#include "server/filter/baseline_scale.h"
#include "server/filter/consensus.h"
#include "server/filter/landmark_forms.h"
#include "server/filter/median.h"
#include "server/filter/projection.h"
#include "server/filter/scale_gauge.h"

namespace monoslam {
namespace {

// The scene's distance is the median of at least this many landmarks. It may shrink at once, but
// grows by at most this factor a frame, so that a few far corners cannot loosen the motion model.
constexpr size_t kMinLandmarksForDistance = 10;
constexpr double kMaxDistanceGrowth = 1.4;

// How long an anchor's rate goes on being estimated.
constexpr int kAnchorRateFrames = 5;

Eigen::Matrix2d OwnCovariance(const Landmark& landmark, const Projection& projection,
                              const Covariance& covariance) {
  if (landmark.form != LandmarkForm::kAnchored) return Eigen::Matrix2d::Zero();
  const Eigen::Vector2d slope = projection.ByInverseDepth();
  return InverseDepthVariance(covariance, landmark) * slope * slope.transpose();
}

}  // namespace

Filter::Filter(Camera camera, const FilterOptions& options)
    : camera_(std::move(camera)), options_(options) {
  state_.camera_block = covariance_.Add(kCameraErrors);
  state_.previous_block = covariance_.Add(kPoseErrors);
  MatrixView p = covariance_.matrix();
  p.diagonal().segment<3>(kVelocityError).fill(std::pow(options.motion.initial_velocity_sigma, 2));
  p.diagonal().segment<3>(kRateError).fill(std::pow(options.motion.initial_rate_sigma, 2));
  p.diagonal().segment<2>(kSensorError) << std::pow(options.readout_sigma_s, 2),
      std::pow(options.radial_sigma, 2);
}

MotionOptions Filter::motion() const {
  MotionOptions motion = options_.motion;
  if (motion.adapt_rate_walk) motion.rate_walk = rate_walk_.Assume(motion.rate_walk);
  return motion;
}

double Filter::LastStep() const {
  return (state_.camera.map_from_camera.translation - state_.map_from_previous.translation).norm() /
         scene_distance_;
}

double Filter::Baseline(const Landmark& landmark) const {
  return (state_.MapFromFirst(landmark).translation - state_.camera.map_from_camera.translation)
             .norm() /
         scene_distance_;
}

void Filter::Predict(double step_s) {
  state_.map_from_previous = state_.camera.map_from_camera;
  Clone(state_.camera_block, kPoseErrors, state_.previous_block, covariance_);

  const MotionStep step = PredictMotion(motion(), state_.camera, step_s,
                                        previous_step_s_.value_or(step_s), scene_distance_);
  previous_step_s_ = step_s;
  state_.camera = step.camera;
  transition_.block = state_.camera_block;
  transition_.jacobian = step.jacobian;
  transition_.noise = step.noise;
  Propagate(transition_, covariance_);
}

void Filter::Brake(double kept_share) {
  const auto brake = [&](Eigen::Vector3d& speed, int at) {
    const Eigen::Vector3d change = (1 - kept_share) * speed;
    speed -= change;
    covariance_.matrix().block<3, 3>(at, at) += change * change.transpose();
  };
  brake(state_.camera.velocity_in_camera, kVelocityError);
  brake(state_.camera.rate_in_camera, kRateError);
}

const std::vector<Prediction>& Filter::Linearize(std::span<const LandmarkId> ids,
                                                 double margin_px) {
  predictions_.clear();
  jacobian_.clear();
  for (const LandmarkId id : ids) {
    const Landmark& landmark = state_.landmarks.at(id);
    const std::optional<Projection> projection = Project(camera_, state_, landmark);
    if (!projection || !camera_.Contains(projection->pixel, -margin_px)) continue;
    Prediction& prediction = predictions_.emplace_back(Prediction{
        id, projection->pixel, projection->flow, SurfaceWarp(state_, landmark, *projection)});
    prediction.own_variance = OwnCovariance(landmark, *projection, covariance_).trace();
    if (options_.second_order_noise) {
      prediction.second_order = SecondOrderNoise(state_, covariance_, landmark, *projection);
    }
    if (landmark.is_beacon()) {
      prediction.second_order +=
          BeaconizationNoise(projection->by_point * projection->landmark.by_landmark.leftCols<3>(),
                             landmark.frozen_covariance);
    }
    jacobian_.push_back(ProjectionJacobian(state_, covariance_, landmark, *projection));
  }
  update_.Linearize(covariance_, jacobian_);
  for (int i = 0; i < static_cast<int>(predictions_.size()); ++i) {
    predictions_[i].covariance = update_.Between(i, i);
  }
  return predictions_;
}

std::optional<Prediction> Filter::Expect(LandmarkId id) const {
  const Landmark& landmark = state_.landmarks.at(id);
  const std::optional<Projection> projection = Project(camera_, state_, landmark);
  if (!projection) return std::nullopt;
  Prediction prediction = {id, projection->pixel, projection->flow,
                           SurfaceWarp(state_, landmark, *projection)};
  prediction.covariance = OwnCovariance(landmark, *projection, covariance_);
  prediction.own_variance = prediction.covariance.trace();
  return prediction;
}

bool Filter::Update(std::span<const IndexedSighting> sightings) {
  std::vector<Residual> residuals;
  std::vector<LandmarkId> matched;
  for (const auto& [index, sighting] : sightings) {
    const Prediction& prediction = predictions_[index];
    residuals.push_back(
        {index, sighting.pixel - prediction.pixel, sighting.noise + prediction.second_order});
    matched.push_back(prediction.id);
  }
  Eigen::VectorXd correction;
  for (int iteration = 0; iteration < options_.iterations; ++iteration) {
    if (iteration > 0) Relinearize(sightings, correction, residuals);
    if (residuals.empty() || !Solve(residuals, correction)) return false;
  }
  std::vector<BaselineLink> links;
  for (const LandmarkId id : matched) {
    const Landmark& landmark = state_.landmarks.at(id);
    if (landmark.form != LandmarkForm::kAnchored) continue;
    links.push_back(LinkChange(state_, covariance_, landmark, correction, scene_distance_));
  }
  Correct(covariance_, correction, state_);
  Apply();
  AddToCovariance(links, covariance_, scratch_);
  if (options_.fix_scale_gauge) FixScaleGauge(state_, matched, scene_distance_, covariance_);
  MeasureSceneDistance(matched);
  if (previous_step_s_) rate_walk_.Observe(correction.segment<3>(kRateError), *previous_step_s_);
  return true;
}

bool Filter::UpdateTwoStates(std::span<const TwoStateMeasurement> measurements, Block earlier,
                             double gate) {
  const bool cloned = options_.two_state_form == TwoStateForm::kExact;
  jacobian_.clear();
  std::vector<SparseRows> by_previous(measurements.size());
  std::vector<Residual> residuals;
  for (int i = 0; i < std::ssize(measurements); ++i) {
    const TwoStateMeasurement& measurement = measurements[i];
    jacobian_.push_back(measurement.by_present);
    AppendJacobian(cloned ? covariance_.offset(earlier) : 0, measurement.by_earlier,
                   cloned ? jacobian_.back() : by_previous[i]);
    residuals.push_back({i, measurement.residual, measurement.noise});
  }
  if (cloned) {
    update_.Linearize(covariance_, jacobian_);
  } else if (!LinearizeTwoStates(options_.two_state_form, covariance_, transition_, jacobian_,
                                 by_previous, update_)) {
    return false;
  }
  const auto agrees = [&](const Residual& residual) {
    return ChiSquared(residual.value,
                      update_.Between(residual.index, residual.index) + residual.noise) < gate;
  };
  Eigen::VectorXd correction;
  if (residuals.empty() || !std::ranges::all_of(residuals, agrees) || !Solve(residuals, correction))
    return false;
  Correct(covariance_, correction, state_);
  Apply();
  return true;
}

std::vector<int> Filter::HeldColumns() const {
  std::vector<int> held;
  if (options_.beaconization != Beaconization::kSchmidt) return held;
  for (const auto& [id, landmark] : state_.landmarks) {
    if (landmark.is_promoted) covariance_.AppendColumns(landmark.block, 3, held);
  }
  return held;
}

bool Filter::Solve(std::span<const Residual> residuals, Eigen::VectorXd& correction) {
  if (!update_.Solve(residuals, correction)) return false;
  for (const int column : HeldColumns()) correction(column) = 0;
  return true;
}

void Filter::Apply() {
  Eigen::MatrixXd no_correction(covariance_.size(), 0);
  ApplySchmidt(HeldColumns(), update_, covariance_, no_correction);
}

void Filter::Relinearize(std::span<const IndexedSighting> sightings,
                         const Eigen::VectorXd& correction, std::vector<Residual>& residuals) {
  residuals.clear();
  jacobian_.clear();
  static_cast<Poses&>(corrected_) = state_;
  CorrectPoses(covariance_, correction, corrected_);
  for (const auto& [index, sighting] : sightings) {
    const Prediction& prediction = predictions_[index];
    Landmark landmark = state_.landmarks.at(prediction.id);
    CorrectLandmark(covariance_, correction, landmark);
    const std::optional<Projection> projection =
        Project(camera_, corrected_, landmark, ShutterRow(camera_, sighting.pixel));
    if (!projection) continue;
    const Eigen::Vector2d error = sighting.pixel - projection->pixel;
    const double distrust = options_.robust_sigmas > 0 ? 1 + ChiSquared(error, sighting.noise) /
                                                                 std::pow(options_.robust_sigmas, 2)
                                                       : 1;
    jacobian_.push_back(ProjectionJacobian(corrected_, covariance_, landmark, *projection));
    if (landmark.form == LandmarkForm::kAnchored) {
      AddToJacobian(LinkChange(state_, covariance_, landmark, correction, scene_distance_),
                    projection->ByInverseDepth(), jacobian_.back());
    }
    residuals.push_back({static_cast<int>(residuals.size()),
                         error + Multiply(jacobian_.back(), correction),
                         distrust * sighting.noise + prediction.second_order});
  }
  update_.Linearize(covariance_, jacobian_);
}

void Filter::MeasureSceneDistance(std::span<const LandmarkId> matched) {
  if (matched.size() < kMinLandmarksForDistance) return;
  std::vector<double> inverse;
  for (const LandmarkId id : matched)
    inverse.push_back(InverseDistance(state_, state_.landmarks.at(id)));

  scene_distance_ =
      1 / std::max(Median(std::move(inverse)), 1 / (kMaxDistanceGrowth * scene_distance_));
}

AnchorId Filter::AddAnchor() {
  const CameraState& camera = state_.camera;
  Anchor& anchor = state_.anchors[next_anchor_] = {camera.map_from_camera, camera.rate_in_camera,
                                                   camera.velocity_in_camera};
  Clone(state_.camera_block, kPoseErrors, anchor.block, covariance_);
  anchor.rate_block = covariance_.AddDerived(std::array{kRateError, kRateError + 1, kRateError + 2},
                                             Eigen::Matrix3d::Identity());
  return next_anchor_++;
}

void Filter::Remove(LandmarkId id) {
  const Landmark& landmark = state_.landmarks.at(id);
  if (!landmark.is_candidate()) covariance_.Remove(landmark.block);
  state_.landmarks.erase(id);
}

void Filter::Tidy() {
  std::set<AnchorId> used;
  for (const auto& [id, landmark] : state_.landmarks) {
    if (landmark.form == LandmarkForm::kAnchored) used.insert(landmark.anchor);
  }
  for (auto& [id, anchor] : state_.anchors) {
    if (anchor.rate_block != Block::kNone &&
        (++anchor.age_frames > kAnchorRateFrames || !used.contains(id))) {
      covariance_.Remove(std::exchange(anchor.rate_block, Block::kNone));
    }
  }
  std::erase_if(state_.anchors, [&](const auto& entry) {
    if (used.contains(entry.first)) return false;
    covariance_.Remove(entry.second.block);
    return true;
  });
  covariance_.CloseGaps();
}

}  // namespace monoslam
