#pragma once

#include <Eigen/Core>
#include <optional>
#include <span>
#include <vector>

#include "common/geometry/camera.h"
#include "server/filter/beaconization.h"
#include "server/filter/covariance.h"
#include "server/filter/kalman_update.h"
#include "server/filter/motion_model.h"
#include "server/filter/state.h"
#include "server/filter/two_state.h"

namespace monoslam {

struct FilterOptions {
  MotionOptions motion;
  // What is known at first of CameraState::sensor. Zero leaves that part out.
  double readout_sigma_s = 0.02;
  double radial_sigma = 0.02;
  // Linearisations of each update.
  int iterations = 2;
  // From the second on, a match that is this many sigmas off counts half (Cauchy). 0: all in full.
  double robust_sigmas = 2;
  bool second_order_noise = true;
  bool fix_scale_gauge = true;
  // For measurements of two states. kExact works on a clone of the earlier pose.
  TwoStateForm two_state_form = TwoStateForm::kExact;
  // What becomes of the error of a promoted beacon.
  Beaconization beaconization = Beaconization::kOff;
};

// Where and how a landmark should appear in the current frame.
struct Prediction {
  LandmarkId id = 0;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  Eigen::Vector2d flow = Eigen::Vector2d::Zero();
  Eigen::Matrix2d warp = Eigen::Matrix2d::Identity();  // See SurfaceWarp.
  // The pixel's covariance is the sum of these. Only the first is shared with other landmarks.
  Eigen::Matrix2d covariance = Eigen::Matrix2d::Zero();
  Eigen::Matrix2d second_order = Eigen::Matrix2d::Zero();
  // What the error of an anchored landmark's depth alone would give, summed over both axes.
  double own_variance = 0;
};

struct Sighting {
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  Eigen::Matrix2d noise = Eigen::Matrix2d::Identity();
};

struct IndexedSighting {
  int index = 0;  // Into the last result of Filter::Linearize.
  Sighting sighting;
};

// Two rows that were measured of the present state and of an earlier pose.
struct TwoStateMeasurement {
  SparseRows by_present;
  Eigen::Matrix<double, 2, kPoseErrors> by_earlier = Eigen::Matrix<double, 2, kPoseErrors>::Zero();
  Eigen::Vector2d residual = Eigen::Vector2d::Zero();
  Eigen::Matrix2d noise = Eigen::Matrix2d::Identity();
};

// The extended Kalman filter of one map. The map's frame is the first camera's, and its unit is the
// scene's distance from there. Not thread-safe.
class Filter {
 public:
  Filter(Camera camera, const FilterOptions& options);

  void Predict(double step_s);
  // Stops the camera without claiming to know that it has stopped.
  void Brake(double kept_share);

  // Predicts those of `ids` that the lens sees within `margin_px` of the image, and forms their
  // joint covariance. Valid until the state changes.
  const std::vector<Prediction>& Linearize(std::span<const LandmarkId> ids, double margin_px);
  const KalmanUpdate& linearized() const { return update_; }
  // Predicts a landmark or a candidate as if nothing but its depth were unsure, which is nearly so
  // after an update. Empty where the lens does not see it.
  std::optional<Prediction> Expect(LandmarkId id) const;

  // Fuses sightings, in rising order of index. If they cannot be, it changes nothing and says so.
  bool Update(std::span<const IndexedSighting> sightings);
  // The same for measurements of the pose in `earlier` too, which in the published form must be the
  // previous frame's. They are all refused if one is beyond the squared Mahalanobis radius `gate`.
  bool UpdateTwoStates(std::span<const TwoStateMeasurement> measurements, Block earlier,
                       double gate);

  // Clones the camera. An anchor that no landmark uses goes with the next Tidy.
  AnchorId AddAnchor();
  void Remove(LandmarkId id);
  void Tidy();

  // The typical distance of the landmarks that were last fused.
  double scene_distance() const { return scene_distance_; }
  // How far the camera has come since the previous frame, in scene distances.
  double LastStep() const;
  // The same from where a landmark was first seen.
  double Baseline(const Landmark& landmark) const;
  // The options, with the walk that is assumed now.
  MotionOptions motion() const;
  const Camera& camera() const { return camera_; }
  const FilterOptions& options() const { return options_; }
  const State& state() const { return state_; }
  const Covariance& covariance() const { return covariance_; }
  // For the steps that add landmarks, change their form or restart the filter.
  State& mutable_state() { return state_; }
  Covariance& mutable_covariance() { return covariance_; }

 private:
  // Linearises about the state as `correction` would leave it.
  void Relinearize(std::span<const IndexedSighting> sightings, const Eigen::VectorXd& correction,
                   std::vector<Residual>& residuals);
  void MeasureSceneDistance(std::span<const LandmarkId> matched);
  // KalmanUpdate's Solve and Apply, with no gain for beacons that are held in the Schmidt form.
  bool Solve(std::span<const Residual> residuals, Eigen::VectorXd& correction);
  void Apply();
  std::vector<int> HeldColumns() const;

  Camera camera_;
  FilterOptions options_;
  State state_;
  Covariance covariance_;
  double scene_distance_ = 1;
  std::optional<double> previous_step_s_;
  RateWalk rate_walk_;
  Transition transition_;
  AnchorId next_anchor_ = 0;

  std::vector<Prediction> predictions_;
  std::vector<SparseRows> jacobian_;
  KalmanUpdate update_;
  State corrected_;  // Without landmarks.
  PaddedMatrix scratch_;
};

}  // namespace monoslam
