#pragma once

// The parsers behind ReadCalibration. A new format adds one here and a row to kCalibrationFormats.

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"

namespace monoslam {

using CalibrationParser = absl::StatusOr<Calibration>(const std::filesystem::path& path,
                                                      const std::string& text);

CalibrationParser ParseRosCalibration;
CalibrationParser ParseEurocCalibration;
CalibrationParser ParseKittiCalibration;

}  // namespace monoslam
