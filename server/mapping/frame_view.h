#pragma once

#include <Eigen/Core>
#include <optional>

#include "server/filter/filter.h"
#include "server/mapping/resection.h"
#include "server/tracker/tracker.h"

namespace monoslam {

// The tracker's current frame, as seen from some pose in a keyframe map.
class FrameView {
 public:
  // From the filter's own pose. While the filter is lost, only `moving` = false is right.
  FrameView(const Tracker& tracker, bool moving);

  const Pose& map_from_camera() const { return state_.camera.map_from_camera; }
  void MoveTo(const Pose& map_from_camera) { state_.camera.map_from_camera = map_from_camera; }

  const Camera& camera() const { return tracker_.camera(); }
  const Pyramid& frame() const { return tracker_.frames().current; }
  const Mask& mask() const { return tracker_.frames().mask; }
  double pixel_size() const { return 1 / camera().calibration().fx; }

  // Empty if the point is outside the image, or its patch would be too far zoomed to be found.
  std::optional<Prediction> Predict(const KeyframeMap& map, PointId id) const;

  // Looks for the point's stored patch within about `radius_px` of the prediction.
  std::optional<PointMatch> Find(const KeyframeMap& map, const Prediction& prediction,
                                 double radius_px) const;

  // Takes a pixel to be a sighting of the point.
  std::optional<PointMatch> Match(const KeyframeMap& map, PointId id,
                                  const Eigen::Vector2d& pixel) const;

  // The pixel's normalised coordinates, without rolling shutter and lens error. `inverse_depth` is
  // in the map's unit.
  std::optional<Eigen::Vector2d> IdealRay(const Eigen::Vector2d& pixel, double inverse_depth) const;

  std::optional<Descriptor> Describe(const Eigen::Vector2d& pixel) const;

  // The match as the start of a landmark, in a filter whose unit is `map_units` of the map's.
  Seed ToSeed(const PointMatch& match, double map_units) const;

 private:
  double InverseDepth(const UncertainPoint& in_map) const;

  const Tracker& tracker_;
  State state_;
};

}  // namespace monoslam
