#pragma once

#include <Eigen/Core>

namespace monoslam {

using Vector6d = Eigen::Matrix<double, 6, 1>;
using Matrix6d = Eigen::Matrix<double, 6, 6>;

// A rigid transform. Variables are named `b_from_a`, so that `c_from_b * b_from_a` reads right.
struct Pose {
  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  Pose Inverse() const { return {rotation.transpose(), -(rotation.transpose() * translation)}; }

  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const {
    return rotation * point + translation;
  }

  Pose operator*(const Pose& other) const {
    return {rotation * other.rotation, *this * other.translation};
  }
};

}  // namespace monoslam
