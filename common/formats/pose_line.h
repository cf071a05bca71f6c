#pragma once

#include <string_view>

#include "absl/status/statusor.h"
#include "common/formats/trajectory.h"

namespace monoslam {

// "x y z qx qy qz qw". Blanks, tabs, commas, semicolons and brackets separate the numbers.
absl::StatusOr<Pose> ParsePose(std::string_view text);

// The same after a time in seconds. The pose is, to the bit, the one that ReadTrajectory gives.
absl::StatusOr<StampedPose> ParseTumLine(std::string_view line);

}  // namespace monoslam
