#pragma once

#include <cstdint>

#include "server/study/report.h"

// The experiments of Manzoor and Muhammad's three papers. docs/papers.md gives their set-ups.

namespace monoslam::study {

// The seed picks the point at which the planar model is linearised.
Report ObservabilityStudy(uint64_t seed);
Report GeneralizedEkfStudy(uint64_t seed, int runs);
Report DisparityStudy(uint64_t seed, int runs);
// `bound_m2` is the most that the steady variance of the position may be.
Report BeaconizationStudy(uint64_t seed, int runs, double bound_m2);

}  // namespace monoslam::study
