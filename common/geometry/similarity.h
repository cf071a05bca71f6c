#pragma once

#include <Eigen/Core>

#include "common/geometry/pose.h"

namespace monoslam {

// A transform that also changes the unit of length: x -> rigid * (scale * x). Named like a Pose.
struct Similarity {
  Pose rigid;
  double scale = 1;

  Similarity Inverse() const {
    const Pose inverse = rigid.Inverse();
    return {{inverse.rotation, inverse.translation / scale}, 1 / scale};
  }

  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const {
    return rigid * (scale * point).eval();
  }

  // The same camera in the new frame and unit.
  Pose operator*(const Pose& pose) const {
    return {rigid.rotation * pose.rotation, *this * pose.translation};
  }

  Similarity operator*(const Similarity& other) const {
    return {*this * other.rigid, scale * other.scale};
  }

  // For a homogeneous point (x, w).
  Eigen::Vector4d Apply(const Eigen::Vector4d& point) const {
    Eigen::Vector4d moved;
    moved << scale * rigid.rotation * point.head<3>() + point.w() * rigid.translation, point.w();
    return moved;
  }
};

}  // namespace monoslam
