#pragma once

#include <filesystem>
#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "client/camera/captured_frame.h"
#include "client/uplink/odometry_track.h"

namespace monoslam {

// A recording's odometry. Not thread-safe.
class OdometryFile {
 public:
  using Warn = std::function<void(const std::string&)>;

  // Leaves out the fewest samples that make the times rise, with a warning.
  static absl::StatusOr<OdometryFile> Read(const std::filesystem::path& path, const Warn& warn);

  // Gives the frame its pose, if there is one. The first few gaps get a warning each.
  void Attach(CapturedFrame& frame, const Warn& warn);

  // The frames that got a pose.
  uint64_t attached() const { return attached_; }

 private:
  OdometryFile() = default;

  std::filesystem::path path_;
  OdometryTrack track_;
  int64_t max_gap_ns_ = 0;
  uint64_t attached_ = 0;
  bool missing_ = false;
  int gaps_ = 0;
};

}  // namespace monoslam
