#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace monoslam {
namespace v1 {
class Estimate;
class FinalPose;
}  // namespace v1

// Gathers a stream's poses for --trajectory and --covariances. Poses of different maps share
// neither origin nor unit, so the files hold only the map with the most. Not thread-safe.
class TrajectoryLog {
 public:
  // An empty path is not written.
  TrajectoryLog(std::filesystem::path trajectory, std::filesystem::path covariances,
                bool for_final_trajectory = false);

  absl::Status CheckPaths() const;

  // Ignores an estimate without a pose.
  void Add(const v1::Estimate& estimate);

  absl::Status Write() const;

  // The frames of the trajectory, each with its pose from `corrected`. Those that have none there
  // are left out.
  std::string FinalTrajectory(const std::vector<v1::FinalPose>& corrected) const;

  size_t maps() const { return maps_.size(); }
  size_t poses_in_largest_map() const { return Largest().poses; }

 private:
  struct MapLines {
    size_t poses = 0;
    // Only for FinalTrajectory.
    std::vector<int64_t> times_ns;
    std::string trajectory;
    std::string covariances;
  };

  // The earliest among equals.
  const MapLines& Largest() const;

  std::filesystem::path trajectory_path_;
  std::filesystem::path covariances_path_;
  bool for_final_trajectory_;
  std::map<uint32_t, MapLines> maps_;
};

}  // namespace monoslam
