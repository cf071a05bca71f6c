#include "client/uplink/trajectory_log.h"

#include "common/formats/file.h"
#include "common/formats/trajectory.h"
#include "common/net/convert.h"
#include "monoslam/v1/estimate.pb.h"
#include "monoslam/v1/maps.pb.h"

namespace monoslam {

TrajectoryLog::TrajectoryLog(std::filesystem::path trajectory, std::filesystem::path covariances,
                             bool for_final_trajectory)
    : trajectory_path_(std::move(trajectory)),
      covariances_path_(std::move(covariances)),
      for_final_trajectory_(for_final_trajectory) {}

absl::Status TrajectoryLog::CheckPaths() const {
  absl::Status status;
  if (!trajectory_path_.empty()) status.Update(CheckWritable(trajectory_path_));
  if (!covariances_path_.empty()) status.Update(CheckWritable(covariances_path_));
  return status;
}

void TrajectoryLog::Add(const v1::Estimate& estimate) {
  if (estimate.state() != v1::TRACKING_STATE_TRACKING) return;
  MapLines& lines = maps_[estimate.map_id()];
  ++lines.poses;
  if (for_final_trajectory_) lines.times_ns.push_back(estimate.time_ns());
  if (!trajectory_path_.empty()) {
    lines.trajectory += FormatTumLine({estimate.time_ns(), FromProto(estimate.map_from_camera())});
  }
  if (!covariances_path_.empty()) {
    const Matrix6d unknown = Matrix6d::Constant(std::numeric_limits<double>::quiet_NaN());
    lines.covariances += FormatCovarianceLine(
        estimate.time_ns(), CovarianceFromProto<6>(estimate.pose_covariance()).value_or(unknown));
  }
}

const TrajectoryLog::MapLines& TrajectoryLog::Largest() const {
  static const MapLines kNone;
  const MapLines* largest = &kNone;
  for (const auto& [id, lines] : maps_) {
    if (lines.poses > largest->poses) largest = &lines;
  }
  return *largest;
}

std::string TrajectoryLog::FinalTrajectory(const std::vector<v1::FinalPose>& corrected) const {
  // A time may occur more than once, as when the session saw the recording before. Then the last
  // ones are this stream's.
  std::map<int64_t, std::vector<const v1::Pose*>> poses_by_time;
  std::map<int64_t, size_t> wanted;
  for (const int64_t time_ns : Largest().times_ns) ++wanted[time_ns];
  for (const v1::FinalPose& pose : corrected) {
    auto& poses = poses_by_time[pose.time_ns()];
    poses.push_back(&pose.map_from_camera());
    if (poses.size() > wanted[pose.time_ns()]) poses.erase(poses.begin());
  }
  std::string lines;
  for (const int64_t time_ns : Largest().times_ns) {
    auto& poses = poses_by_time[time_ns];
    if (poses.empty()) continue;
    lines += FormatTumLine({time_ns, FromProto(*poses.front())});
    poses.erase(poses.begin());
  }
  return lines;
}

absl::Status TrajectoryLog::Write() const {
  absl::Status status;
  const MapLines& lines = Largest();
  if (!trajectory_path_.empty()) status.Update(WriteFile(trajectory_path_, lines.trajectory));
  if (!covariances_path_.empty()) status.Update(WriteFile(covariances_path_, lines.covariances));
  return status;
}

}  // namespace monoslam
