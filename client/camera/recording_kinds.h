#pragma once

#include "client/camera/recording.h"

namespace monoslam {

// The two halves of Recording::Open.
absl::StatusOr<std::unique_ptr<Recording>> OpenImageRecording(const std::filesystem::path& folder,
                                                              std::optional<double> fps);
absl::StatusOr<std::unique_ptr<Recording>> OpenVideoRecording(const std::filesystem::path& file,
                                                              std::optional<double> fps);

}  // namespace monoslam
