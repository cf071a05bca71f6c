#include "server/filter/projection.h"

#include <Eigen/Geometry>

#include "common/geometry/rotation.h"
#include "server/filter/kalman_update.h"

namespace monoslam {
namespace {

// Rays this close to the image plane are past any supported lens.
constexpr double kMinRayDepth = 1e-3;

}  // namespace

std::optional<Projection> Project(const Camera& camera, const State& state,
                                  const Landmark& landmark, std::optional<double> row) {
  return Project(camera, state.camera, ToPoint(state, landmark), row);
}

std::optional<Projection> Project(const Camera& camera, const CameraState& now,
                                  const LandmarkPoint& landmark, std::optional<double> row) {
  std::optional<Projection> result(std::in_place);
  Projection& out = *result;
  out.landmark = landmark;
  const Eigen::Vector3d x = out.landmark.point.head<3>();
  const double w = out.landmark.point.w();
  const Eigen::Matrix3d camera_from_map = now.map_from_camera.rotation.transpose();
  const Eigen::Vector3d ray = camera_from_map * (x - w * now.map_from_camera.translation);
  if (!row) {
    const std::optional<Eigen::Vector2d> unshifted = camera.Project(ray);
    if (!unshifted) return std::nullopt;
    row = ShutterRow(camera, *unshifted);
  }

  // The ray when its row is read, and then after the radial error.
  const double delay_s = *row * now.sensor(0);
  const Eigen::Vector3d ray_rate = ray.cross(now.rate_in_camera) - w * now.velocity_in_camera;
  const Eigen::Vector3d read = ray + delay_s * ray_rate;
  if (!(read.z() > kMinRayDepth * read.norm())) return std::nullopt;
  const Eigen::Vector2d n = read.hnormalized();
  const double k = now.sensor(1);
  const double stretch = 1 + k * n.squaredNorm();
  // Past this, the radial error itself would fold the image back.
  if (3 * stretch <= 2) return std::nullopt;
  Matrix23d by_lens_ray;
  const std::optional<Eigen::Vector2d> pixel =
      camera.Project((stretch * n).homogeneous(), &by_lens_ray);
  if (!pixel) return std::nullopt;
  out.pixel = *pixel;

  const Eigen::Matrix2d lens = by_lens_ray.leftCols<2>();
  const Matrix23d by_read = lens *
                            (stretch * Eigen::Matrix2d::Identity() + 2 * k * n * n.transpose()) *
                            PerspectiveJacobian(n) / read.z();
  const Matrix23d by_x = (by_read - delay_s * by_read * Hat(now.rate_in_camera)) * camera_from_map;
  out.flow = by_read * ray_rate;
  out.by_point << by_x,
      -by_x * now.map_from_camera.translation - delay_s * by_read * now.velocity_in_camera;
  out.by_camera << by_x * Hat(x), -w * by_x, -w * delay_s * by_read, delay_s * by_read * Hat(ray),
      *row * out.flow, lens * n * n.squaredNorm();
  return result;
}

SparseRows ProjectionJacobian(const State& state, const Covariance& covariance,
                              const Landmark& landmark, const Projection& projection) {
  SparseRows rows;
  Eigen::Matrix<double, 2, kCameraErrors> by_camera = projection.by_camera;
  by_camera.middleCols<2>(kSensorError) += projection.by_point * projection.landmark.by_sensor;
  AppendJacobian(0, by_camera, rows);
  if (landmark.form == LandmarkForm::kAnchored) {
    const Anchor& anchor = state.anchors.at(landmark.anchor);
    const Eigen::Matrix<double, 2, kAnchorErrors> by_anchor =
        projection.by_point * projection.landmark.by_anchor;
    AppendJacobian(covariance.offset(anchor.block), by_anchor.leftCols<kPoseErrors>(), rows);
    if (anchor.rate_block != Block::kNone) {
      AppendJacobian(covariance.offset(anchor.rate_block), by_anchor.rightCols<3>(), rows);
    }
  } else if (landmark.is_beacon()) {
    const Eigen::Vector3d point = projection.landmark.point.head<3>();
    AppendJacobian(covariance.offset(state.world->block),
                   (projection.by_point.leftCols<3>() * WorldJacobian(point)).eval(), rows);
  }
  const Eigen::Matrix<double, 2, kMaxLandmarkErrors> by_landmark =
      projection.by_point * projection.landmark.by_landmark;
  AppendJacobian(covariance.offset(landmark.block), by_landmark.leftCols(ErrorSize(landmark.form)),
                 rows);
  return rows;
}

Eigen::Matrix2d SurfaceWarp(const State& state, const Landmark& landmark,
                            const Projection& projection) {
  const Pose& first = state.MapFromFirst(landmark);
  const Eigen::Vector4d& point = projection.landmark.point;
  const Eigen::Vector3d ray =
      first.rotation.transpose() * (point.head<3>() - point.w() * first.translation);
  // On a plane, w is in proportion to the product of its normal and the ray.
  const Eigen::Vector3d& normal =
      landmark.normal_in_first.isZero(0) ? ray : landmark.normal_in_first;
  const Eigen::RowVector2d w_slope = normal.head<2>().transpose() * (point.w() / normal.dot(ray));
  Eigen::Matrix<double, 4, 2> along_surface;
  along_surface << first.rotation.leftCols<2>() + first.translation * w_slope, w_slope;
  return projection.by_point * along_surface * ray.z();
}

Eigen::Matrix2d SecondOrderNoise(const State& state, const Covariance& covariance,
                                 const Landmark& landmark, const Projection& projection) {
  if (landmark.form != LandmarkForm::kAnchored) return Eigen::Matrix2d::Zero();
  const Anchor& anchor = state.anchors.at(landmark.anchor);
  const ConstMatrixView p = covariance.matrix();
  const int at = covariance.offset(anchor.block);
  const int own = covariance.offset(landmark.block);
  // The error of the baseline, less the part that turns with the whole map.
  const Matrix6d cross = p.block<6, 6>(0, at);
  const Matrix6d relative =
      p.topLeftCorner<6, 6>() + p.block<6, 6>(at, at) - cross - cross.transpose();
  const Eigen::Matrix<double, 2, 6> jacobian =
      projection.by_point.leftCols<3>() * PositionJacobian(anchor.map_from_camera);
  return p(own, own) * jacobian * relative * jacobian.transpose();
}

}  // namespace monoslam
