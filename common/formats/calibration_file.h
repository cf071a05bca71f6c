#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"

namespace monoslam {

// One camera of a calibration file.
struct CalibrationFile {
  Calibration calibration;  // Width and height are 0 if the file has none.
  std::string format;
  std::string camera;
  std::vector<std::string> cameras;
  bool lens_assumed = false;  // The file names no model, and neither did the caller.
  std::vector<std::string> warnings;
};

// Reads a calibration of any known format, judged by content. `camera` chooses among several, by
// default the first. `lens` is the model of a file that names none. Only the form is checked here;
// Camera::Create checks the values.
absl::StatusOr<CalibrationFile> ReadCalibrationFile(const std::filesystem::path& path,
                                                    const std::string& camera = "",
                                                    std::optional<LensModel> lens = std::nullopt);

// The same, for a caller that has no user to choose or to warn.
absl::StatusOr<Calibration> ReadCalibration(const std::filesystem::path& path);

// Takes other tools' names too, such as "radtan" and "fisheye". The error lists them.
absl::StatusOr<LensModel> ParseLensName(const std::string& name);

// ROS YAML. ROS knows pinhole and two-term radial lenses only as plumb-bob, which holds both.
std::string FormatRosCalibration(const Calibration& calibration);
absl::Status WriteCalibration(const std::filesystem::path& path, const Calibration& calibration);

}  // namespace monoslam
