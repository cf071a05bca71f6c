#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "common/formats/trajectory.h"

namespace monoslam {

// Samples further apart than this say nothing of the time between them, unless it is their pace.
inline constexpr int64_t kMaxOdometryGapNs = 500'000'000;

// `odometry_from_base`, in rising order of time.
using OdometryTrack = std::deque<StampedPose>;

// The pose at a time, at a steady speed and rate of turn between two samples that are at most
// `max_gap_ns` apart, and for up to `reach_ns` after the last one. At a sample's own time it is
// that sample, to the bit.
std::optional<Pose> OdometryAt(const OdometryTrack& track, int64_t time_ns, int64_t max_gap_ns,
                               int64_t reach_ns);

}  // namespace monoslam
