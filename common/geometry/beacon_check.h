#pragma once

#include "absl/status/status.h"
#include "common/geometry/beacons.h"
#include "common/geometry/camera.h"

namespace monoslam {

inline constexpr int kMinBeaconPoints = 4;
inline constexpr int kMaxBeaconPoints = 32;
// The ids of the family 36h11 are below this.
inline constexpr int kTagIds = 587;
inline constexpr double kMinTagSizeM = 0.005;
inline constexpr double kMaxTagSizeM = 10;

// INVALID_ARGUMENT names the entry that is wrong, as in "points[2]". Whether the points fit one
// pose depends on the tracker's options, and is for CheckPointsFit to say.
absl::Status CheckBeacons(const Beacons& beacons, const Camera& camera);

}  // namespace monoslam
