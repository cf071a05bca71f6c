#include "common/geometry/rotation.h"

#include <Eigen/Geometry>
#include <cmath>

namespace monoslam {
namespace {

// Below this angle the closed forms lose digits, and the series are exact to double precision.
constexpr double kSmallAngleRad = 1e-5;

}  // namespace

Eigen::Matrix3d ExpRotation(const Eigen::Vector3d& rotation_vector) {
  const double angle = rotation_vector.norm();
  if (angle < kSmallAngleRad) {
    const Eigen::Matrix3d hat = Hat(rotation_vector);
    return Eigen::Matrix3d::Identity() + hat + hat * hat / 2;
  }
  return Eigen::AngleAxisd(angle, rotation_vector / angle).toRotationMatrix();
}

Eigen::Vector3d LogRotation(const Eigen::Matrix3d& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.axis() * turn.angle();
}

Eigen::Matrix3d LeftJacobian(const Eigen::Vector3d& rotation_vector) {
  const double angle = rotation_vector.norm();
  const Eigen::Matrix3d hat = Hat(rotation_vector);
  if (angle < kSmallAngleRad) return Eigen::Matrix3d::Identity() + hat / 2 + hat * hat / 6;
  return Eigen::Matrix3d::Identity() + (1 - std::cos(angle)) / (angle * angle) * hat +
         (angle - std::sin(angle)) / (angle * angle * angle) * hat * hat;
}

Eigen::Matrix3d Orthonormalized(const Eigen::Matrix3d& rotation) {
  return Eigen::Quaterniond(rotation).normalized().toRotationMatrix();
}

}  // namespace monoslam
