#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "server/mapping/frame_view.h"
#include "server/mapping/keyframe_map.h"
#include "server/mapping/resection.h"
#include "server/mapping/tracked_points.h"

// Whether the filter has drifted from the map, and how much drift is believable.

namespace monoslam {

// Fewer tracked points of the map than this say nothing of drift.
inline constexpr size_t kMinSeeds = 15;

// What the map's points that the filter tracks say of its pose.
struct SeedVerdict {
  bool agrees = false;
  // The pose that they give, if they agree with the filter or one pose fits them much better.
  std::optional<Resection> pose;
  // With a pose: the median of the keyframes that host its inliers.
  KeyframeId host = 0;
};

SeedVerdict AskSeeds(const KeyframeMap& map, std::span<const TrackedPoint> tracked,
                     const FrameView& view);

// The farthest that the camera can have drifted along `way`.
double MaxPlausibleShift(double way, double scene_distance);

// Whether the camera can have drifted so far, in pose and scale, along `way`. A place that asks for
// more only looks the same. Lengths are in the map's unit.
bool IsPlausibleDrift(const Similarity& drift, double way, double scene_distance);

}  // namespace monoslam
