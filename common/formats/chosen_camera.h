#pragma once

#include <functional>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/formats/calibration_file.h"

namespace monoslam {

// What a user says about the camera. AddCameraFlags describes each field.
struct CameraFlags {
  bool empty() const { return file.empty() && fov_deg == 0; }

  std::string file;
  std::string name;
  std::string lens;
  double fov_deg = 0;
  bool scale = false;
};

// The camera that the flags describe, until the size of its frames is known.
class ChosenCamera {
 public:
  using Warn = std::function<void(const std::string&)>;

  // `flags` must not be empty. `warn` hears of every assumption, here and in ForFrames.
  static absl::StatusOr<ChosenCamera> Read(const CameraFlags& flags, Warn warn);

  // The size that was calibrated, or 0 if it is left open.
  int width() const { return file_.calibration.width; }
  int height() const { return file_.calibration.height; }
  const CalibrationFile& file() const { return file_; }

  // The checked calibration for frames of this size. For the message about a mismatch, `source`
  // names where they come from, and `size_flag` the flag that sets their size, if there is one.
  absl::StatusOr<Calibration> ForFrames(int width, int height, const std::string& source,
                                        const std::string& size_flag = "") const;

 private:
  ChosenCamera(CameraFlags flags, CalibrationFile file, Warn warn)
      : flags_(std::move(flags)), file_(std::move(file)), warn_(std::move(warn)) {}

  absl::StatusOr<Calibration> Sized(int width, int height, const std::string& source,
                                    const std::string& size_flag) const;

  CameraFlags flags_;
  CalibrationFile file_;
  Warn warn_;
};

}  // namespace monoslam
