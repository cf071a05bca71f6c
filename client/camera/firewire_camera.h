#pragma once

#include "client/camera/live_camera.h"

namespace monoslam {

// IIDC cameras, through libdc1394.
absl::StatusOr<std::unique_ptr<LiveCamera>> OpenFirewireCamera(const CameraRequest& request);
std::vector<AttachedCamera> ListFirewireCameras();

}  // namespace monoslam
