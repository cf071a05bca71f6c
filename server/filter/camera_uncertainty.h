#pragma once

#include "common/geometry/pose.h"
#include "server/filter/state.h"

// The filter's errors in the convention that users get: position then rotation, both in the parent
// frame, so that true position = position + error and true rotation = Exp(error) * rotation.

namespace monoslam {

// Of map_from_camera. With a world it is relative to that, though still in the map's axes and unit.
Matrix6d PoseCovariance(const State& state, const Covariance& covariance);

// Of previous_from_camera.
Matrix6d MotionCovariance(const State& state, const Covariance& covariance);

// What errors of the whole map's place and size, laid out as the world's, add to a pose's.
Matrix6d DriftCovariance(const Pose& map_from_camera,
                         const Eigen::Matrix<double, kWorldErrors, kWorldErrors>& drift);

}  // namespace monoslam
