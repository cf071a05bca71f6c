#include "server/filter/disparity.h"

#include "server/filter/projection.h"

namespace monoslam {

std::optional<TwoStateMeasurement> MeasureDisparity(const Filter& filter, LandmarkId id,
                                                    const Eigen::Vector2d& previous_pixel,
                                                    const Sighting& sighting) {
  const Camera& camera = filter.camera();
  const State& state = filter.state();
  const Landmark& landmark = state.landmarks.at(id);
  if (landmark.is_beacon()) return std::nullopt;
  // The previous speeds are not kept. They only correct for the rolling shutter.
  CameraState previous = state.camera;
  previous.map_from_camera = state.map_from_previous;
  const std::optional<Projection> now =
      Project(camera, state, landmark, ShutterRow(camera, sighting.pixel));
  const std::optional<Projection> before =
      Project(camera, previous, ToPoint(state, landmark), ShutterRow(camera, previous_pixel));
  if (!now || !before) return std::nullopt;

  Projection difference = *now;
  difference.by_point -= before->by_point;
  constexpr int kShared = kCameraErrors - kPoseErrors;
  difference.by_camera.rightCols<kShared>() -= before->by_camera.rightCols<kShared>();
  return TwoStateMeasurement{ProjectionJacobian(state, filter.covariance(), landmark, difference),
                             -before->by_camera.leftCols<kPoseErrors>(),
                             sighting.pixel - previous_pixel - (now->pixel - before->pixel),
                             2 * sighting.noise};
}

}  // namespace monoslam
