#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "server/mapping/atlas.h"
#include "server/mapping/resection.h"
#include "server/mapping/tie.h"
#include "server/mapping/tracked_points.h"
#include "server/tracker/tracker.h"
#include "server/vision/corners.h"

namespace monoslam {

// The latest keyframes look alike because they are alike.
inline constexpr KeyframeId kRecentKeyframes = 10;

// Where the current frame lies in a map, near one of its keyframes.
struct Place {
  uint32_t map_id = 0;
  KeyframeId keyframe = 0;
  Resection pose;
  // The filter's unit in the map's.
  double scale = 1;
};

// Looks for a tracker's current frame in the maps of an atlas, and changes neither. Not
// thread-safe.
class PlaceFinder {
 public:
  // Both must outlive it.
  PlaceFinder(const Atlas* atlas, const Tracker* tracker) : atlas_(*atlas), tracker_(*tracker) {}

  // For a tracker that has no idea where it is. The scale makes the scene's distance the unit.
  std::optional<Place> FindAnywhere();

  // For one that tracks: a place in another map, or one in its own that it has come back to without
  // knowing.
  std::optional<Place> FindRevisit(const Tie& tie, std::span<const TrackedPoint> tracked);

  // Whether the tracker can have drifted from there to where it thinks it is.
  bool IsPlausible(const Place& place, const Tie& tie) const;

 private:
  // The keyframes of the tie's map that a loop could be closed with, in rising order.
  std::vector<KeyframeId> ListLoopEnds(const Tie& tie, std::span<const TrackedPoint> tracked) const;
  Pose MapFromCamera() const;
  // In the map's unit.
  double SceneDistance() const;

  const Atlas& atlas_;
  const Tracker& tracker_;
  CornerDetector detector_;
};

}  // namespace monoslam
