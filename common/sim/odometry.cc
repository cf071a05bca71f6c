#include "common/sim/odometry.h"

#include "common/geometry/rotation.h"
#include "common/sim/random.h"

namespace monoslam::sim {

std::vector<Pose> DeadReckon(std::span<const Pose> truth, double noise, uint64_t seed) {
  Random random(seed);
  const auto disturbed = [&](const Eigen::Vector3d& step) -> Eigen::Vector3d {
    return step +
           noise * step.norm() * Eigen::Vector3d{random.Bell(), random.Bell(), random.Bell()};
  };
  std::vector<Pose> odometry(truth.size());
  for (size_t i = 1; i < truth.size(); ++i) {
    const Pose step = truth[i - 1].Inverse() * truth[i];
    odometry[i] = odometry[i - 1] * Pose{ExpRotation(disturbed(LogRotation(step.rotation))),
                                         disturbed(step.translation)};
  }
  return odometry;
}

}  // namespace monoslam::sim
