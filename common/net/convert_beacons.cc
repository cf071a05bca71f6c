#include "common/net/convert_beacons.h"

#include <algorithm>
#include <array>
#include <climits>

#include "absl/strings/str_cat.h"
#include "common/geometry/beacon_check.h"
#include "common/geometry/pose_numbers.h"
#include "common/net/convert.h"
#include "monoslam/v1/track.pb.h"

namespace monoslam {

absl::StatusOr<Pose> CheckedPose(const v1::Pose& proto) {
  const v1::Vector3& t = proto.translation();
  const v1::Quaternion& q = proto.rotation();
  return PoseOfNumbers(
      std::array{t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), proto.has_rotation() ? q.w() : 1});
}

void ToProto(const Beacons& beacons, v1::Beacons* proto) {
  for (const BeaconPoint& point : beacons.points) {
    v1::BeaconPoint& entry = *proto->add_points();
    entry.set_x_px(point.pixel.x());
    entry.set_y_px(point.pixel.y());
    ToProto(point.position_m, entry.mutable_position_m());
  }
  for (const BeaconTag& tag : beacons.tags) {
    v1::BeaconTag& entry = *proto->add_tags();
    entry.set_id(tag.id);
    entry.set_size_m(tag.size_m);
    if (tag.map_from_tag) ToProto(*tag.map_from_tag, entry.mutable_map_from_tag());
  }
}

absl::StatusOr<Beacons> FromProto(const v1::Beacons& proto) {
  // Before they are unpacked, which takes many times their size.
  if (proto.points_size() > kMaxBeaconPoints || proto.tags_size() > kTagIds) {
    return absl::InvalidArgumentError(absl::StrCat(
        "there are too many. The limits are ", kMaxBeaconPoints, " points and ", kTagIds, " tags"));
  }
  Beacons beacons;
  for (const v1::BeaconPoint& entry : proto.points()) {
    beacons.points.push_back({{entry.x_px(), entry.y_px()}, FromProto(entry.position_m())});
  }
  for (const v1::BeaconTag& entry : proto.tags()) {
    BeaconTag tag{static_cast<int>(std::min<uint32_t>(entry.id(), INT_MAX)), entry.size_m(), {}};
    if (entry.has_map_from_tag()) {
      const absl::StatusOr<Pose> pose = CheckedPose(entry.map_from_tag());
      if (!pose.ok()) {
        return absl::InvalidArgumentError(absl::StrCat(
            "tags[", beacons.tags.size(), "].map_from_tag: ", pose.status().message()));
      }
      tag.map_from_tag = *pose;
    }
    beacons.tags.push_back(tag);
  }
  return beacons;
}

}  // namespace monoslam
