#pragma once

#include "client/camera/live_camera.h"

namespace monoslam {

// Streams through memory-mapped buffers, single- or multi-planar.
absl::StatusOr<std::unique_ptr<LiveCamera>> OpenV4l2Camera(const CameraRequest& request);

}  // namespace monoslam
