#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"

namespace monoslam {

// Reads a calibration of any known format, judged by content. Width and height are 0 if the format
// has none. Only the form is checked here; Camera::Create checks the values.
absl::StatusOr<Calibration> ReadCalibration(const std::filesystem::path& path);

// ROS YAML. ROS knows pinhole and two-term radial lenses only as plumb-bob, which holds both.
std::string FormatRosCalibration(const Calibration& calibration);
absl::Status WriteCalibration(const std::filesystem::path& path, const Calibration& calibration);

}  // namespace monoslam
