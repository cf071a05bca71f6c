#pragma once

#include <filesystem>
#include <fstream>

#include "absl/status/statusor.h"
#include "client/camera/captured_frame.h"
#include "common/geometry/calibration.h"

namespace monoslam {

// Writes a sequence in TUM's layout, which can be played up to its last frame whenever the program
// dies. Not thread-safe.
class Recorder {
 public:
  // Refuses a folder that holds anything but a recording without frames. `beacons_file` is copied
  // into it, if one is named.
  static absl::StatusOr<Recorder> Create(const std::filesystem::path& folder,
                                         const Calibration& calibration,
                                         const std::string& beacons_file);

  absl::Status Add(const CapturedFrame& frame);

 private:
  explicit Recorder(const std::filesystem::path& folder)
      : folder_(folder), list_(folder / "rgb.txt") {}

  std::filesystem::path folder_;
  std::ofstream list_;
  // Opened by the first frame that has odometry.
  std::ofstream odometry_;
};

}  // namespace monoslam
