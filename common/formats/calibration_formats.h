#pragma once

// The readers behind ReadCalibrationFile. A new format adds one here, and a row to ParseBySyntax.

#include <string>
#include <vector>

#include "common/formats/fields.h"
#include "common/geometry/calibration.h"

namespace monoslam {

// One camera as its file gives it, before its lens model is settled.
struct StoredCamera {
  Calibration calibration;  // without `model`, and with as many coefficients as the file has
  std::string lens;         // in the file's words; empty if it names none
  double skew = 0;          // the entry of the camera matrix between fx and cx
  // For messages.
  std::string lens_key;
  std::string distortion_key;
  std::string skew_key;
};

struct CalibrationFormat {
  // The names of the file's cameras, the usual one first. None if the file is of another format.
  std::vector<std::string> (*list)(const Fields& fields);
  // Mistakes are recorded in `fields`.
  StoredCamera (*read)(Fields& fields, const std::string& camera);
};

extern const CalibrationFormat kMatrixFormat;  // ROS YAML and OpenCV's FileStorage
extern const CalibrationFormat kRosIniFormat;
extern const CalibrationFormat kKalibrFormat;
extern const CalibrationFormat kEurocFormat;
extern const CalibrationFormat kKittiOdometryFormat;
extern const CalibrationFormat kKittiRawFormat;
extern const CalibrationFormat kOrbSlamFormat;
extern const CalibrationFormat kMatlabFormat;

}  // namespace monoslam
