#pragma once

#include <cstdint>
#include <string>

#include "server/study/report.h"

namespace monoslam::study {

// One line: the study, the seed, and each table as a list of objects.
std::string ToJson(const std::string& study, uint64_t seed, const Report& report);

}  // namespace monoslam::study
