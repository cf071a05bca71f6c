#pragma once

#include <filesystem>
#include <string>

#include "client/camera/recording.h"
#include "client/cli/camera_flags.h"

namespace monoslam {

// The calibration that the flags choose, or else the one that comes with the recording `name`.
inline absl::StatusOr<Calibration> RecordingCalibration(const std::string& name,
                                                        const Recording::Info& info,
                                                        CameraFlags camera) {
  if (camera.empty() && info.calibration) camera.file = *info.calibration;
  if (camera.empty()) {
    std::error_code ignored;
    const bool is_tum = std::filesystem::exists(std::filesystem::path(name) / "rgb.txt", ignored);
    return UsageError(
        name +
        " comes with no calibration. Pass --camera FILE, add a camera.yaml, or try --fov DEGREES." +
        (is_tum ? "\nTUM publishes its cameras' values apart from the sequences; docs/files.md "
                  "shows the file to write."
                : ""));
  }
  const absl::StatusOr<ChosenCamera> chosen = ChosenCamera::Read(camera, PrintWarning);
  if (!chosen.ok()) return chosen.status();
  return chosen->ForFrames(info.size.width, info.size.height, name);
}

}  // namespace monoslam
