#pragma once

#include <span>

#include "absl/status/statusor.h"
#include "common/geometry/pose.h"

namespace monoslam {

// Of any coordinate. It leaves room for UTM.
inline constexpr double kMaxCoordinateM = 1e8;

// The pose "x y z qx qy qz qw", as a person or another program gave it. Refuses numbers that are
// not finite, and a quaternion whose length is more than 5% from 1.
absl::StatusOr<Pose> PoseOfNumbers(std::span<const double, 7> numbers);

}  // namespace monoslam
