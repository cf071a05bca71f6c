#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/study/footage.h"
#include "server/study/report.h"

// Experiments on the whole tracker.

namespace monoslam::study {

// How the reported covariances compare with the errors. The footage needs a truth.
absl::StatusOr<Report> ConsistencyStudy(const FootageOptions& footage, const Settings& settings);

// The names of the thesis's experiments.
std::vector<std::string> AblationExperiments();

// Runs the named experiments, and compares `settings` with the defaults if there are any. With
// neither, it runs all experiments.
absl::StatusOr<Report> AblationStudy(const FootageOptions& footage,
                                     const std::vector<std::string>& experiments,
                                     const Settings& settings);

}  // namespace monoslam::study
