#include "client/uplink/trajectory_log.h"

#include "common/formats/file.h"
#include "common/formats/trajectory.h"
#include "common/net/convert.h"
#include "monoslam/v1/estimate.pb.h"

namespace monoslam {

TrajectoryLog::TrajectoryLog(std::filesystem::path trajectory, std::filesystem::path covariances)
    : trajectory_path_(std::move(trajectory)), covariances_path_(std::move(covariances)) {}

absl::Status TrajectoryLog::CheckPaths() const {
  absl::Status status;
  if (!trajectory_path_.empty()) status.Update(CheckWritable(trajectory_path_));
  if (covariances_path_.empty()) return status;
  status.Update(CheckWritable(covariances_path_));
  if (covariances_path_.lexically_normal() == trajectory_path_.lexically_normal()) {
    status.Update(FileError(covariances_path_, "cannot hold both trajectory and covariances"));
  }
  return status;
}

void TrajectoryLog::Add(const v1::Estimate& estimate) {
  if (estimate.state() != v1::TRACKING_STATE_TRACKING) return;
  MapLines& lines = maps_[estimate.map_id()];
  ++lines.poses;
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

absl::Status TrajectoryLog::Write() const {
  absl::Status status;
  const MapLines& lines = Largest();
  if (!trajectory_path_.empty()) status.Update(WriteFile(trajectory_path_, lines.trajectory));
  if (!covariances_path_.empty()) status.Update(WriteFile(covariances_path_, lines.covariances));
  return status;
}

}  // namespace monoslam
