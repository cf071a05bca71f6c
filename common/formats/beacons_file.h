#pragma once

#include <filesystem>

#include "absl/status/statusor.h"
#include "common/geometry/beacons.h"

namespace monoslam {

// Reads the lists `points` and `tags` of a YAML or JSON file. An unknown key is an error, and so is
// a file without a beacon. CheckBeacons judges what the numbers mean.
absl::StatusOr<Beacons> ReadBeacons(const std::filesystem::path& path);

}  // namespace monoslam
