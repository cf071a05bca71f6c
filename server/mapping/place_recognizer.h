#pragma once

#include <optional>
#include <vector>

#include "server/mapping/frame_view.h"
#include "server/mapping/known_map.h"
#include "server/mapping/resection.h"
#include "server/vision/corners.h"

namespace monoslam {

// Corners of the current frame, and how they look.
struct DescribedCorners {
  std::vector<Eigen::Vector2d> pixels;
  std::vector<Descriptor> descriptors;
};

// Far more corners than are tracked, so that most of any keyframe's are among them.
DescribedCorners DescribeFrame(const FrameView& view, CornerDetector& detector);

// The pose of the frame, if it shows the same place as the keyframe. Descriptors propose a pose.
// Then the stored patches all over the image must be found where that pose puts them.
std::optional<Resection> VerifyPlace(const KeyframeMap& map, KeyframeId keyframe,
                                     const DescribedCorners& corners, FrameView view);

}  // namespace monoslam
