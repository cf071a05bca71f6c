#include "client/capture/recorder.h"

#include <cerrno>

#include "absl/strings/str_format.h"
#include "common/formats/calibration_file.h"
#include "common/formats/file.h"
#include "common/formats/timestamps.h"

namespace monoslam {

absl::StatusOr<Recorder> Recorder::Create(const std::filesystem::path& folder,
                                          const Calibration& calibration) {
  std::error_code error;
  if (std::filesystem::exists(folder, error) && !std::filesystem::is_empty(folder, error)) {
    return FileError(folder, "is not empty. Give --record a new folder");
  }
  std::filesystem::create_directories(folder / "rgb", error);
  if (error) return absl::ErrnoToStatus(error.value(), "cannot create " + folder.string());
  const absl::Status written = WriteCalibration(folder / "camera.yaml", calibration);
  if (!written.ok()) return written;
  return Recorder(folder);
}

absl::Status Recorder::Add(const CapturedFrame& frame) {
  const std::string name = absl::StrFormat("rgb/%06d.jpg", frame.number);
  if (absl::Status image = WriteFile(folder_ / name, frame.jpeg); !image.ok()) return image;
  if (list_ << FormatSeconds(frame.time_ns) << ' ' << name << std::endl) return absl::OkStatus();
  return absl::ErrnoToStatus(errno != 0 ? errno : EIO,
                             "cannot write " + (folder_ / "rgb.txt").string());
}

}  // namespace monoslam
