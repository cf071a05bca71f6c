#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "common/formats/trajectory.h"

namespace monoslam {

// What is fitted to bring an estimate into the frame of the truth.
enum class Alignment {
  kSim3,  // Rotation, translation and scale, none of which one camera can know.
  kSe3,   // Rotation and translation, for an estimate in metres.
  kNone,  // For an estimate that is already in the truth's frame.
};

struct EvaluationOptions {
  Alignment alignment = Alignment::kSim3;
  // The relative error compares the motions over this time.
  double delta_s = 1;
};

// One estimated pose beside the truth of its time.
struct PoseError {
  double time_s = 0;  // since the first compared pose
  Eigen::Vector3d true_position = Eigen::Vector3d::Zero();
  Eigen::Vector3d aligned_position = Eigen::Vector3d::Zero();
  double position_m = 0;
  double rotation_deg = 0;
};

// Errors are root mean squares, unless named otherwise.
struct TrajectoryError {
  std::vector<PoseError> poses;
  double scale = 1;   // Metres for each unit of the estimate.
  double path_m = 0;  // The true path through the compared poses.
  double ate_m = 0;
  double ate_median_m = 0;
  double ate_max_m = 0;
  double rotation_deg = 0;
  // Empty if no two poses are `delta_s` apart.
  std::optional<double> rpe_m;
  std::optional<double> rpe_deg;

  // Empty if the truth does not move.
  std::optional<double> AtePercentOfPath() const {
    return path_m > 0 ? std::optional(100 * ate_m / path_m) : std::nullopt;
  }
};

// The pose of a trajectory in rising order of time, as the comparison interpolates it. Empty at a
// time that it does not cover.
std::optional<Pose> PoseAt(const Trajectory& sorted, int64_t time_ns);

// Compares every estimated pose whose time the truth covers; at least three must be. Either
// trajectory may be in any order. docs/evaluation.md defines the figures.
absl::StatusOr<TrajectoryError> CompareTrajectories(Trajectory estimate, Trajectory truth,
                                                    const EvaluationOptions& options = {});

}  // namespace monoslam
