#include "common/sim/world.h"

#include <Eigen/Geometry>
#include <Eigen/LU>

#include "common/geometry/rotation.h"

namespace monoslam::sim {

Panel Panel::At(const Pose& pose, double width_m, double height_m) {
  return {pose * Eigen::Vector3d(-width_m / 2, -height_m / 2, 0), pose.rotation.col(0) * width_m,
          pose.rotation.col(1) * height_m};
}

std::optional<Eigen::Matrix3d> Panel::HitFromRay(const Pose& camera_from_panel_frame) const {
  Eigen::Matrix3d point_from_hit;
  point_from_hit << camera_from_panel_frame.rotation * right,
      camera_from_panel_frame.rotation * down, camera_from_panel_frame * corner;
  if (point_from_hit.determinant() < 1e-9) return std::nullopt;
  return point_from_hit.inverse();
}

void World::Add(const Panel& panel, const Material& material, const Path& motion) {
  const Eigen::Vector3d towards_light(0.48, -0.28, 0.83);
  const Eigen::Vector3d normal = panel.down.cross(panel.right).normalized();
  Add(Surface{panel, material.MakeTexture(panel.right.norm(), panel.down.norm(), random_.Bits()),
              static_cast<float>(0.86 + 0.22 * normal.dot(towards_light)), motion});
}

void World::Add(const Box& box, const Material& sides, const Material& top, const Path& motion) {
  const Eigen::Vector3d up(0, 0, box.size.z());
  const Eigen::Matrix3d turn = ExpRotation({0, 0, box.yaw_rad});
  const Eigen::Vector3d x = turn.col(0) * box.size.x();
  const Eigen::Vector3d y = turn.col(1) * box.size.y();
  Eigen::Vector3d corner = box.foot + up - (x + y) / 2;
  Add(Panel{corner + y, x, -y}, top, motion);
  for (const Eigen::Vector3d& side : {x, y, (-x).eval(), (-y).eval()}) {
    Add(Panel{corner, side, -up}, sides, motion);
    corner += side;
  }
  Add(Panel{corner - up, x, y}, top, motion);
}

std::optional<Eigen::Vector3d> World::PointSeen(const Pose& world_from_camera,
                                                const Eigen::Vector2d& normalized,
                                                double time_s) const {
  const Pose camera_from_world = world_from_camera.Inverse();
  const Eigen::Vector3d ray = normalized.homogeneous();
  double inverse_depth = 0;
  for (const Surface& surface : surfaces_) {
    const auto hit_from_ray =
        surface.panel.HitFromRay(surface.CameraFromPanelFrame(camera_from_world, time_s));
    if (!hit_from_ray) continue;
    const Eigen::Vector3d hit = *hit_from_ray * ray;
    if (hit.z() > inverse_depth && hit.head<2>().minCoeff() >= 0 &&
        hit.head<2>().maxCoeff() <= hit.z()) {
      inverse_depth = hit.z();
    }
  }
  if (inverse_depth == 0) return std::nullopt;
  return world_from_camera * Eigen::Vector3d(ray / inverse_depth);
}

}  // namespace monoslam::sim
