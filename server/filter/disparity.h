#pragma once

#include <optional>

#include "server/filter/filter.h"

namespace monoslam {

// How far a landmark has moved in the image since the previous frame, as a measurement of both
// poses. As in the papers its noise counts as new, although both pixels have been fused already.
// Empty for a beacon, and where the lens did not see the landmark.
std::optional<TwoStateMeasurement> MeasureDisparity(const Filter& filter, LandmarkId id,
                                                    const Eigen::Vector2d& previous_pixel,
                                                    const Sighting& sighting);

}  // namespace monoslam
