#include "server/mapping/frame_view.h"

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <cmath>

#include "server/filter/projection.h"

namespace monoslam {
namespace {

constexpr double kEdgeMarginPx = 8;
constexpr double kMaxZoom = 2;
// The noise of a match against a stored point, which includes that of its host's pose.
constexpr double kMatchSigmaPx = 0.7;
// No stored depth is taken to be surer than this share of itself.
constexpr double kMinDepthSigmaShare = 0.02;

}  // namespace

FrameView::FrameView(const Tracker& tracker, bool moving) : tracker_(tracker) {
  if (tracker.map() == nullptr) return;
  const CameraState& filtered = tracker.map()->filter().state().camera;
  const Similarity& map_from_local = tracker.placement().map_from_local;
  state_.camera.map_from_camera = map_from_local * filtered.map_from_camera;
  state_.camera.sensor = filtered.sensor;
  if (!moving) return;
  state_.camera.velocity_in_camera = map_from_local.scale * filtered.velocity_in_camera;
  state_.camera.rate_in_camera = filtered.rate_in_camera;
}

std::optional<Prediction> FrameView::Predict(const KeyframeMap& map, PointId id) const {
  const MapPoint& point = map.points.at(id);
  const Similarity& map_from_host = map.keyframes.at(point.host).map_from_camera;
  Landmark landmark;
  landmark.form = LandmarkForm::kSixParameter;
  landmark.ray = point.ray;
  landmark.inverse_depth = point.inverse_depth / map_from_host.scale;
  landmark.map_from_first = map_from_host.rigid;
  const std::optional<Projection> projection = Project(camera(), state_, landmark);
  if (!projection || !camera().Contains(projection->pixel, kEdgeMarginPx) ||
      !mask().Allows(projection->pixel)) {
    return std::nullopt;
  }
  const Eigen::Matrix2d warp = SurfaceWarp(state_, landmark, *projection);
  const double area_zoom = (warp * point.ray_by_pixel).determinant();
  if (!(area_zoom < kMaxZoom * kMaxZoom && area_zoom > 1 / (kMaxZoom * kMaxZoom)))
    return std::nullopt;
  return Prediction{id, projection->pixel, projection->flow, warp};
}

std::optional<PointMatch> FrameView::Find(const KeyframeMap& map, const Prediction& prediction,
                                          double radius_px) const {
  const MapPoint& point = map.points.at(prediction.id);
  Feature feature;
  feature.appearance = *point.appearance;
  feature.first_ray_by_pixel = point.ray_by_pixel;
  // Stored patches come from any angle and distance, so they are always warped and aligned.
  const MatchOptions options;
  const std::optional<Sighting> sighting =
      Matcher(options, tracker_.frames(), /*previous_s=*/0)
          .Search(feature, prediction, prediction.pixel,
                  Eigen::Matrix2d::Identity() * (radius_px * radius_px / options.search_gate));
  return sighting ? Match(map, prediction.id, sighting->pixel) : std::nullopt;
}

std::optional<PointMatch> FrameView::Match(const KeyframeMap& map, PointId id,
                                           const Eigen::Vector2d& pixel) const {
  const MapPoint& point = map.points.at(id);
  const UncertainPoint in_map = PointInMap(map, point);
  const std::optional<Eigen::Vector2d> ray = IdealRay(pixel, InverseDepth(in_map));
  if (!ray) return std::nullopt;
  const double coarser_pixel = std::max(pixel_size(), map.keyframes.at(point.host).pixel_size);
  return PointMatch{id, in_map, pixel, *ray, kMatchSigmaPx * coarser_pixel};
}

std::optional<Eigen::Vector2d> FrameView::IdealRay(const Eigen::Vector2d& pixel,
                                                   double inverse_depth) const {
  const std::optional<Eigen::Vector2d> ray = camera().Unproject(pixel);
  if (!ray) return std::nullopt;
  const CameraState& now = state_.camera;
  const Eigen::Vector3d ray_rate =
      ray->homogeneous().cross(now.rate_in_camera) - inverse_depth * now.velocity_in_camera;
  return *ray - SensorShift(*ray, ShutterRow(camera(), pixel), ray_rate) * now.sensor;
}

std::optional<Descriptor> FrameView::Describe(const Eigen::Vector2d& pixel) const {
  Eigen::Matrix2d ray_by_pixel;
  if (!camera().Unproject(pixel, &ray_by_pixel)) return std::nullopt;
  return DescribeCorner(frame(), pixel, ray_by_pixel.inverse());
}

double FrameView::InverseDepth(const UncertainPoint& in_map) const {
  const Pose& pose = map_from_camera();
  const double z =
      pose.rotation.col(2).dot(in_map.point.head<3>() - in_map.point.w() * pose.translation);
  return z > 0 ? in_map.point.w() / z : 0;
}

Seed FrameView::ToSeed(const PointMatch& match, double map_units) const {
  const double inverse_depth = InverseDepth(match.in_map);
  const double error =
      InverseDepth({match.in_map.point + match.in_map.depth_error, {}}) - inverse_depth;
  return {match.id, match.pixel, map_units * inverse_depth,
          map_units * std::hypot(error, kMinDepthSigmaShare * inverse_depth)};
}

}  // namespace monoslam
