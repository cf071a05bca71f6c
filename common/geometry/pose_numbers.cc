#include "common/geometry/pose_numbers.h"

#include <Eigen/Geometry>
#include <cmath>

#include "absl/strings/str_format.h"

namespace monoslam {

absl::StatusOr<Pose> PoseOfNumbers(std::span<const double, 7> numbers) {
  const Eigen::Vector3d translation(numbers[0], numbers[1], numbers[2]);
  const Eigen::Quaterniond rotation(numbers[6], numbers[3], numbers[4], numbers[5]);
  if (!(translation.array().abs() <= kMaxCoordinateM).all()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the position must be finite, and within %g m", kMaxCoordinateM));
  }
  // Wide enough for two decimals, and narrow enough to catch wrong columns.
  if (!(std::abs(rotation.norm() - 1) <= 0.05)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the quaternion has length %g, not 1", rotation.norm()));
  }
  return Pose{rotation.normalized().toRotationMatrix(), translation};
}

}  // namespace monoslam
