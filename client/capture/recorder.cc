#include "client/capture/recorder.h"

#include <cerrno>

#include "absl/strings/str_format.h"
#include "common/formats/calibration_file.h"
#include "common/formats/file.h"
#include "common/formats/timestamps.h"

namespace monoslam {
namespace {

absl::Status CannotWrite(const std::filesystem::path& path) {
  return absl::ErrnoToStatus(errno != 0 ? errno : EIO, "cannot write " + path.string());
}

// As a run leaves it that the server refused.
bool IsRecordingWithoutFrames(const std::filesystem::path& folder) {
  std::error_code error;
  return std::filesystem::is_empty(folder / "rgb.txt", error) &&
         std::filesystem::is_empty(folder / "rgb", error);
}

}  // namespace

absl::StatusOr<Recorder> Recorder::Create(const std::filesystem::path& folder,
                                          const Calibration& calibration,
                                          const std::string& beacons_file) {
  std::error_code error;
  if (std::filesystem::exists(folder, error) && !std::filesystem::is_empty(folder, error) &&
      !IsRecordingWithoutFrames(folder)) {
    return FileError(folder, "is not empty. Give --record a new folder");
  }
  std::filesystem::create_directories(folder / "rgb", error);
  if (error) return absl::ErrnoToStatus(error.value(), "cannot create " + folder.string());
  const absl::Status written = WriteCalibration(folder / "camera.yaml", calibration);
  if (!written.ok()) return written;
  if (!beacons_file.empty()) {
    std::filesystem::copy_file(beacons_file, folder / "beacons.yaml",
                               std::filesystem::copy_options::overwrite_existing, error);
    if (error) return FileError(beacons_file, "cannot be copied for --record: " + error.message());
  }
  return Recorder(folder);
}

absl::Status Recorder::Add(const CapturedFrame& frame) {
  const std::string name = absl::StrFormat("rgb/%06d.jpg", frame.number);
  if (absl::Status image = WriteFile(folder_ / name, frame.jpeg); !image.ok()) return image;
  if (!frame.odometry_line.empty()) {
    if (!odometry_.is_open()) odometry_.open(folder_ / "odometry.txt");
    if (!(odometry_ << frame.odometry_line << std::flush))
      return CannotWrite(folder_ / "odometry.txt");
  }
  if (list_ << FormatSeconds(frame.time_ns) << ' ' << name << std::endl) return absl::OkStatus();
  return CannotWrite(folder_ / "rgb.txt");
}

}  // namespace monoslam
