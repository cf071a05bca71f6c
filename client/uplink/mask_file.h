#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"

namespace monoslam {

// Reads a PNG or JPEG as `Open.mask_jpeg`. What is dark is masked, and what is transparent is not.
absl::StatusOr<std::string> ReadMask(const std::filesystem::path& path);

}  // namespace monoslam
