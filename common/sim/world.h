#pragma once

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <vector>

#include "common/sim/materials.h"
#include "common/sim/path.h"
#include "common/sim/texture.h"

namespace monoslam::sim {

// A rectangle, by the top left corner and the sides of its picture. It is seen only from the front.
struct Panel {
  Eigen::Vector3d corner = Eigen::Vector3d::Zero();
  Eigen::Vector3d right = Eigen::Vector3d::UnitX();
  Eigen::Vector3d down = -Eigen::Vector3d::UnitZ();

  // Centred on the pose's origin, with the picture's right and down along its x and y. A camera
  // with the same orientation sees its front.
  static Panel At(const Pose& pose, double width_m, double height_m);

  // The matrix that takes a ray (x, y, 1) to (u, v, 1) / depth, where the ray meets the panel's
  // plane at `corner + u right + v down`. Empty if the camera is behind the panel.
  std::optional<Eigen::Matrix3d> HitFromRay(const Pose& camera_from_panel_frame) const;
};

struct Surface {
  Panel panel;
  // Any picture, such as a printed tag. Surfaces may share one, which makes texture repeat.
  std::shared_ptr<const Texture> texture;
  float brightness = 1;
  // If set, the panel is given in a frame that moves along this path.
  Path motion;

  Pose CameraFromPanelFrame(const Pose& camera_from_world, double time_s) const {
    return motion ? camera_from_world * motion(time_s) : camera_from_world;
  }
};

// An upright cuboid.
struct Box {
  Eigen::Vector3d foot = Eigen::Vector3d::Zero();  // The centre of its underside.
  Eigen::Vector3d size = Eigen::Vector3d::Ones();
  double yaw_rad = 0;
};

// What there is to see. The seed decides the painting of each surface that is added.
class World {
 public:
  explicit World(uint64_t seed = 0) : random_(seed) {}

  const std::vector<Surface>& surfaces() const { return surfaces_; }

  void Add(Surface surface) { surfaces_.push_back(std::move(surface)); }
  // Paints the panel, and lights it by the way it faces.
  void Add(const Panel& panel, const Material& material, const Path& motion = nullptr);
  void Add(const Box& box, const Material& sides, const Material& top,
           const Path& motion = nullptr);

  // The point of the world that a camera sees at normalised coordinates (x/z, y/z). Empty for sky.
  std::optional<Eigen::Vector3d> PointSeen(const Pose& world_from_camera,
                                           const Eigen::Vector2d& normalized, double time_s) const;

 private:
  Random random_;
  std::vector<Surface> surfaces_;
};

}  // namespace monoslam::sim
