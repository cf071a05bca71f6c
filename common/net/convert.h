#pragma once

#include <Eigen/Core>
#include <optional>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"
#include "common/geometry/pose.h"
#include "monoslam/v1/geometry.pb.h"

namespace monoslam {

void ToProto(const Eigen::Vector3d& vector, v1::Vector3* proto);
Eigen::Vector3d FromProto(const v1::Vector3& proto);

// The quaternion's w is never negative.
void ToProto(const Pose& pose, v1::Pose* proto);
// Normalises the quaternion. An unset one is the identity.
Pose FromProto(const v1::Pose& proto);

void ToProto(const Calibration& calibration, v1::Calibration* proto);
// Fails only for an unknown lens model. Camera::Create checks the numbers.
absl::StatusOr<Calibration> FromProto(const v1::Calibration& proto);

template <int N>
void CovarianceToProto(const Eigen::Matrix<double, N, N>& covariance,
                       google::protobuf::RepeatedField<double>* entries) {
  entries->Resize(N * N, 0);
  Eigen::Matrix<double, N, N, Eigen::RowMajor>::Map(entries->mutable_data()) = covariance;
}

// Empty unless there are N * N entries.
template <int N>
std::optional<Eigen::Matrix<double, N, N>> CovarianceFromProto(
    const google::protobuf::RepeatedField<double>& entries) {
  if (entries.size() != N * N) return std::nullopt;
  return Eigen::Matrix<double, N, N, Eigen::RowMajor>::Map(entries.data());
}

}  // namespace monoslam
