#pragma once

#include <Eigen/Core>
#include <vector>

#include "client/calibration/target.h"
#include "common/image/grey_image.h"

namespace monoslam {

// The pixels of TargetPoints, up to the target's symmetry. Empty unless all of them are in view.
std::vector<Eigen::Vector2d> FindTarget(const Target& target, GreyView image);

}  // namespace monoslam
