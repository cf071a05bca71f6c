#pragma once

#include <Eigen/Core>

namespace monoslam {

// The matrix of the cross product: Hat(a) * b == a.cross(b).
inline Eigen::Matrix3d Hat(const Eigen::Vector3d& v) {
  Eigen::Matrix3d m;
  m << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return m;
}

// The rotation about `rotation_vector` by its length in radians.
Eigen::Matrix3d ExpRotation(const Eigen::Vector3d& rotation_vector);

// The inverse of ExpRotation, with a length of at most pi.
Eigen::Vector3d LogRotation(const Eigen::Matrix3d& rotation);

// J in Exp(v + d) = Exp(J d) Exp(v), for a small d.
Eigen::Matrix3d LeftJacobian(const Eigen::Vector3d& rotation_vector);

// Removes the round-off that a long product of rotations gathers.
Eigen::Matrix3d Orthonormalized(const Eigen::Matrix3d& rotation);

}  // namespace monoslam
