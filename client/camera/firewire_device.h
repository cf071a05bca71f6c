#pragma once

#include <dc1394/dc1394.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/camera/camera_mode.h"

namespace monoslam {

// An IIDC camera's handle, and what it says about itself.
class FirewireDevice {
 public:
  // What the library calls one of `modes()`.
  struct ModeId {
    dc1394video_mode_t mode;
    dc1394color_coding_t coding;
    // In the order of `CameraMode::rates_hz`.
    dc1394framerates_t rates;
  };

  // The sources of all attached cameras, as "firewire:GUID".
  static std::vector<std::string> Sources();

  // "firewire" alone will do if there is just one camera.
  static absl::StatusOr<std::unique_ptr<FirewireDevice>> Open(const std::string& source);

  dc1394camera_t* handle() const { return handle_.get(); }
  std::string name() const;
  std::string guid() const;
  const std::vector<CameraMode>& modes() const { return modes_; }
  const ModeId& id(size_t mode) const { return ids_[mode]; }

  // OK for DC1394_SUCCESS.
  absl::Status Check(dc1394error_t error, const std::string& action) const;

 private:
  FirewireDevice() = default;

  void AddFixedMode(dc1394video_mode_t mode);
  void AddFormat7Modes(dc1394video_mode_t mode);
  void Add(CameraMode mode, const ModeId& id);

  // In this order, because a camera must be freed before its library.
  std::unique_ptr<dc1394_t, void (*)(dc1394_t*)> library_{nullptr, dc1394_free};
  std::unique_ptr<dc1394camera_t, void (*)(dc1394camera_t*)> handle_{nullptr, dc1394_camera_free};
  std::vector<CameraMode> modes_;
  std::vector<ModeId> ids_;
};

}  // namespace monoslam
