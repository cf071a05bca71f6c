#include "client/uplink/odometry_track.h"

#include <algorithm>

#include "common/geometry/rotation.h"

namespace monoslam {
namespace {

constexpr int64_t kMaxSpeedSpanNs = 2'000'000'000;

Pose PoseAlong(const StampedPose& from, const StampedPose& to, int64_t time_ns) {
  const double share =
      static_cast<double>(time_ns - from.time_ns) / static_cast<double>(to.time_ns - from.time_ns);
  const Pose& a = from.map_from_camera;
  const Pose& b = to.map_from_camera;
  return {a.rotation * ExpRotation(share * LogRotation(a.rotation.transpose() * b.rotation)),
          a.translation + share * (b.translation - a.translation)};
}

}  // namespace

std::optional<Pose> OdometryAt(const OdometryTrack& track, int64_t time_ns, int64_t max_gap_ns,
                               int64_t reach_ns) {
  const auto after = std::ranges::lower_bound(track, time_ns, {}, &StampedPose::time_ns);
  if (after != track.end() && after->time_ns == time_ns) return after->map_from_camera;
  if (after == track.begin()) return std::nullopt;
  const auto before = after - 1;
  if (after != track.end()) {
    if (after->time_ns - before->time_ns > max_gap_ns) return std::nullopt;
    return PoseAlong(*before, *after, time_ns);
  }
  const int64_t ahead_ns = time_ns - before->time_ns;
  if (ahead_ns > reach_ns) return std::nullopt;
  // The speed is taken over as long a time as it must last, or a fast sensor's jitter would grow.
  for (auto from = before; from != track.begin();) {
    --from;
    const int64_t span_ns = before->time_ns - from->time_ns;
    if (span_ns > kMaxSpeedSpanNs) break;
    if (span_ns >= ahead_ns) return PoseAlong(*from, *before, time_ns);
  }
  return std::nullopt;
}

}  // namespace monoslam
