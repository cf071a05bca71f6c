#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <map>
#include <optional>

#include "common/geometry/similarity.h"
#include "server/filter/covariance.h"

// The filter's mean, and the layout of its errors.
//
// A pose's error is right-invariant, rotation first: true = Exp(error) * estimate, in the map. A
// shift or turn of the whole map is then the same error for every pose, whatever the estimates, so
// that no measurement can seem to observe it.

namespace monoslam {

using AnchorId = uint64_t;
using LandmarkId = uint64_t;

// Offsets in the camera's error. A new anchor's errors are the pose's and the rate's.
inline constexpr int kRotationError = 0;
inline constexpr int kPositionError = 3;
inline constexpr int kPoseErrors = 6;
inline constexpr int kVelocityError = 6;
inline constexpr int kRateError = 9;
inline constexpr int kSensorError = 12;
inline constexpr int kCameraErrors = 14;
inline constexpr int kAnchorErrors = 9;
inline constexpr int kMaxLandmarkErrors = 6;
// The world's error is a pose's, followed by the logarithm of its scale.
inline constexpr int kScaleError = 6;
inline constexpr int kWorldErrors = 7;

struct CameraState {
  Pose map_from_camera;
  Eigen::Vector3d velocity_in_camera = Eigen::Vector3d::Zero();
  Eigen::Vector3d rate_in_camera = Eigen::Vector3d::Zero();
  // What the calibration does not tell: the seconds between reading the first and the last row, and
  // a radial error k that moves normalised coordinates n by k n |n|^2.
  Eigen::Vector2d sensor = Eigen::Vector2d::Zero();
};

// The camera as it was when some corners were first seen.
struct Anchor {
  Pose map_from_camera;
  Eigen::Vector3d rate_in_camera = Eigen::Vector3d::Zero();
  // Only corrects for the rolling shutter, and matters too little to be estimated.
  Eigen::Vector3d velocity_in_camera = Eigen::Vector3d::Zero();
  Block block = Block::kNone;
  // The next few frames say all that can be known of the rate. It is then taken as exact.
  Block rate_block = Block::kNone;
  int age_frames = 0;
};

enum class LandmarkForm {
  // Error: inverse depth. The first ray is exact, because it defines the landmark's patch.
  kAnchored,
  // Error: origin (3), ray (2), inverse depth. Needs no anchor.
  kSixParameter,
  // Error: position (3).
  kXyz,
  // Error: position in the world (3).
  kBeacon,
};

struct Landmark {
  LandmarkForm form = LandmarkForm::kAnchored;
  // Normalised coordinates, and the inverse of z, in the camera that first saw it.
  Eigen::Vector2d ray = Eigen::Vector2d::Zero();
  double inverse_depth = 1;

  // Anchored only. `row` is the ShutterRow of the first sighting.
  AnchorId anchor = 0;
  double row = 0;
  // The other forms' first camera. Only the six-parameter form goes on estimating its position.
  Pose map_from_first;
  // XYZ only.
  Eigen::Vector3d position_in_map = Eigen::Vector3d::Zero();
  // Beacons only. The normal of their surface, in the first camera, is zero where it is not known.
  // The covariance is of an error that the state leaves out: see beaconization.h.
  Eigen::Vector3d position_in_world = Eigen::Vector3d::Zero();
  Eigen::Vector3d normal_in_first = Eigen::Vector3d::Zero();
  Eigen::Matrix3d frozen_covariance = Eigen::Matrix3d::Zero();
  bool is_promoted = false;

  // A candidate has no block, and only this variance of its inverse depth.
  Block block = Block::kNone;
  double candidate_variance = 0;

  bool is_candidate() const { return block == Block::kNone; }
  bool is_beacon() const { return form == LandmarkForm::kBeacon; }
  bool has_inverse_depth() const { return form != LandmarkForm::kXyz && !is_beacon(); }
};

// Where a frame that is measured in metres lies in the filter's map. See world.h.
struct World {
  Similarity map_from_world;
  Block block = Block::kNone;
};

// An earlier pose of the camera, which goes on being estimated.
struct PoseClone {
  Pose map_from_camera;
  Block block = Block::kNone;
};

// All but the landmarks.
struct Poses {
  // The camera's errors come first in the covariance, then those of the previous pose.
  CameraState camera;
  Pose map_from_previous;
  Block camera_block = Block::kNone;
  Block previous_block = Block::kNone;

  std::map<AnchorId, Anchor> anchors;
  std::optional<World> world;
  // Where the current step of odometry began.
  std::optional<PoseClone> step_start;
};

struct State : Poses {
  std::map<LandmarkId, Landmark> landmarks;

  const Pose& MapFromFirst(const Landmark& landmark) const {
    return landmark.form == LandmarkForm::kAnchored ? anchors.at(landmark.anchor).map_from_camera
                                                    : landmark.map_from_first;
  }
};

int ErrorSize(LandmarkForm form);

// Exp(error) * pose.
Pose Perturbed(const Pose& pose, const Vector6d& error);

Similarity Perturbed(const Similarity& similarity,
                     const Eigen::Matrix<double, kWorldErrors, 1>& error);

// How the world's error moves a point that is fixed in it.
Eigen::Matrix<double, 3, kWorldErrors> WorldJacobian(const Eigen::Vector3d& point_in_map);

// How a pose's error moves its position.
Eigen::Matrix<double, 3, kPoseErrors> PositionJacobian(const Pose& pose);

// Moves every variable by its part of `error`, which is laid out as `covariance` is.
void Correct(const Covariance& covariance, const Eigen::VectorXd& error, State& state);
// Its two parts.
void CorrectPoses(const Covariance& covariance, const Eigen::VectorXd& error, Poses& state);
void CorrectLandmark(const Covariance& covariance, const Eigen::VectorXd& error,
                     Landmark& landmark);

}  // namespace monoslam
