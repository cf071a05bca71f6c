#pragma once

#include <Eigen/Core>
#include <array>
#include <vector>

#include "common/image/grey_image.h"

namespace monoslam {

struct DetectedTag {
  int id = 0;
  // In the order of BeaconTag::CornersInTag.
  std::array<Eigen::Vector2d, 4> pixels;
};

// Finds the AprilTags of the family 36h11, in rising order of id. An id that shows twice is left
// out. It costs about as much as tracking a frame.
std::vector<DetectedTag> DetectTags(const GreyView& image);

}  // namespace monoslam
