#pragma once

#include "absl/status/statusor.h"
#include "common/geometry/beacons.h"

namespace monoslam {
namespace v1 {
class Beacons;
class Pose;
}  // namespace v1

// For a pose that a client gave; see PoseOfNumbers. An unset rotation is the identity.
absl::StatusOr<Pose> CheckedPose(const v1::Pose& proto);

void ToProto(const Beacons& beacons, v1::Beacons* proto);
// Fails only for their number and a tag's pose. CheckBeacons checks the rest.
absl::StatusOr<Beacons> FromProto(const v1::Beacons& proto);

}  // namespace monoslam
