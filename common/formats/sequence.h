#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"

namespace monoslam {

// The image files of a recording.
struct Sequence {
  struct Frame {
    int64_t time_ns = 0;
    std::filesystem::path path;
  };

  std::vector<Frame> frames;  // never empty
  // Files that the recording lists, but that do not exist. They are not in `frames`.
  std::vector<std::filesystem::path> missing;
  // The recording's camera.yaml or the dataset's own calibration, if there is one.
  std::optional<std::filesystem::path> calibration;
};

// Lists a TUM, EuRoC or KITTI folder, or any folder of images in natural order.
// `fps` replaces the recording's timestamps, and is needed where it has none.
absl::StatusOr<Sequence> ReadSequence(const std::filesystem::path& folder,
                                      std::optional<double> fps = std::nullopt);

// The time of frame `index` at a steady rate.
int64_t FrameTimeNs(size_t index, double fps);

}  // namespace monoslam
