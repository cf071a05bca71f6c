#pragma once

#include <optional>
#include <span>
#include <vector>

#include "server/mapping/frame_view.h"
#include "server/mapping/keyframe_map.h"
#include "server/mapping/resection.h"

// The landmarks that the filter has just found, as the keyframe map needs them.

namespace monoslam {

struct TrackedPoint {
  LandmarkId landmark = 0;
  // The map's point that it was seeded from, or else the id that its own point has or would have.
  PointId point = 0;
  bool is_mapped = false;
  bool is_seeded = false;
  // Whether it has lasted long enough in the filter to become a point.
  bool is_mature = false;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  // In the current camera and the filter's unit.
  Eigen::Vector4d in_camera = Eigen::Vector4d::Zero();
  double inverse_depth = 0;
  double inverse_depth_sigma = 0;
};

std::vector<TrackedPoint> ListTrackedPoints(const LocalMap& local, const KeyframeMap& map);

size_t CountSeeds(std::span<const TrackedPoint> tracked);
bool SeesAny(const Keyframe& keyframe, std::span<const TrackedPoint> tracked);

// Gives the filter's latest depths to the points that it made, in the keyframes from `first_host`
// on.
void RefreshDepths(const Tracker& tracker, std::span<const TrackedPoint> tracked,
                   KeyframeId first_host, KeyframeMap& map);

// The current frame as a keyframe, whose unit is the filter's. Its mature landmarks are added to
// `map` as points that it hosts. `recognized` are further sightings of the map's points.
Keyframe MakeKeyframe(KeyframeId id, int64_t time_ns, const Tracker& tracker,
                      std::span<const TrackedPoint> tracked, std::span<const PointMatch> recognized,
                      KeyframeMap& map);

// The map's units in one of the filter's, from the points of `found` that the filter tracks too.
// Empty if those are too few, or too far away to tell.
std::optional<double> CompareScales(std::span<const TrackedPoint> tracked, const Resection& found,
                                    const FrameView& view);

}  // namespace monoslam
