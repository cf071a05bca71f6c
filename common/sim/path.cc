#include "common/sim/path.h"

#include <Eigen/Geometry>
#include <cmath>
#include <numbers>
#include <vector>

#include "common/geometry/rotation.h"
#include "common/sim/random.h"

namespace monoslam::sim {

Pose LookAt(const Eigen::Vector3d& eye, const Eigen::Vector3d& target) {
  const Eigen::Vector3d forward = (target - eye).normalized();
  const Eigen::Vector3d right = forward.cross(Eigen::Vector3d::UnitZ()).normalized();
  Pose world_from_camera{.translation = eye};
  world_from_camera.rotation << right, forward.cross(right), forward;
  return world_from_camera;
}

Path SteadyPath(const Pose& start, const Eigen::Vector3d& velocity_m_per_s,
                const Eigen::Vector3d& turn_rad_per_s) {
  return [=](double time_s) {
    return start * Pose{ExpRotation(turn_rad_per_s * time_s), velocity_m_per_s * time_s};
  };
}

Path Shaken(Path path, double sway_m, double wobble_rad, double period_s, uint64_t seed) {
  struct Wave {
    int axis;
    double amplitude;
    double rad_per_s;
    double phase_rad;
  };
  constexpr double kTurn = 2 * std::numbers::pi;
  Random random(seed);
  std::vector<Wave> waves;
  for (int axis = 0; axis < 6; ++axis) {
    // The squares of the amplitudes add up to 2, which makes the RMS 1.
    for (const auto& [hertz, amplitude] : {std::pair(0.35, 1.37), std::pair(1.1, 0.35)}) {
      const double cycles = std::ceil(hertz * random.Uniform(0.7, 1.3) * period_s);
      waves.push_back({axis, amplitude * (axis < 3 ? sway_m : wobble_rad),
                       kTurn * cycles / period_s, random.Uniform(0, kTurn)});
    }
  }
  return [path = std::move(path), waves](double time_s) {
    Vector6d shake = Vector6d::Zero();
    for (const Wave& wave : waves) {
      shake[wave.axis] += wave.amplitude * std::sin(wave.rad_per_s * time_s + wave.phase_rad);
    }
    return path(time_s) * Pose{ExpRotation(shake.tail<3>()), shake.head<3>()};
  };
}

}  // namespace monoslam::sim
