#pragma once

// Gathers views of a calibration target, and tells the user on stderr how it goes.

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/calibration/target.h"
#include "client/calibration/view_set.h"
#include "client/camera/live_camera.h"

namespace monoslam {

struct TargetViews {
  struct Skipped {
    std::string name;
    std::string reason;
  };

  int width = 0;
  int height = 0;
  std::vector<TargetView> views;
  // A folder's images that gave no view. A video's frames are too many to name.
  std::vector<Skipped> skipped;
};

// The `count` most varied views in a folder of images or a video.
absl::StatusOr<TargetViews> RecordedViews(const std::string& path, const Target& target,
                                          size_t count);

// Takes a view whenever the target is held still in a new place. Ends after `count` views, on
// Ctrl-C, or when the camera fails; what was taken until then is kept.
absl::StatusOr<TargetViews> LiveViews(LiveCamera& camera, const Target& target, size_t count);

}  // namespace monoslam
