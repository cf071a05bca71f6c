#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/command.h"
#include "client/cli/json.h"
#include "common/geometry/calibration.h"

namespace monoslam {

// The parts of `monoslam camera` that have files of their own.
void AddCalibrateCommand(Command camera);

// The two counts of a value such as "640x480", or two zeros for an empty one.
absl::StatusOr<std::pair<int, int>> ParseCounts(const std::string& flag, const std::string& text,
                                                const std::string& example);

// The keys that `show` and `calibrate` share.
Json CalibrationJson(const Calibration& calibration);

}  // namespace monoslam
