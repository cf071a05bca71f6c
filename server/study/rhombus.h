#pragma once

#include <cstdint>
#include <vector>

#include "server/study/planar_model.h"
#include "server/study/small_filter.h"

namespace monoslam::study {

inline constexpr int kRhombusSteps = 400;

// The process noise that the filter assumes.
struct Tuning {
  double velocity_walk = 0;
  double rate_walk_deg2 = 0;
  double landmark_drift = 0;
};

enum class DisparityNoise {
  kNone,         // Disparity is not measured.
  kIndependent,  // It comes from a sensor of its own.
  kWhite,        // It is made of two pixels, but their noise is taken to be new.
  kColoured,     // It is made of two pixels, whose noise is in the state. Needs cloning.
};

struct RhombusSetup {
  Tuning tuning;
  DisparityNoise noise = DisparityNoise::kNone;
  TwoStateMethod method = TwoStateForm::kStandard;
  // Whether pixels are rectified with the true poses, which no robot has.
  bool true_poses = false;
  int beacons = kMaxBeacons;
};

// One step's result. All but the position are infinite once the filter has broken down.
struct RhombusStep {
  Eigen::Vector2d position = Eigen::Vector2d::Constant(NAN);
  double trace = INFINITY;
  double squared_error = INFINITY;
  double nees = INFINITY;
  double landmark_trace = INFINITY;
};

// One lap. A seed gives the same initial error and pixel noise to every set-up.
std::vector<RhombusStep> DriveRhombus(const RhombusSetup& setup, uint64_t seed);

}  // namespace monoslam::study
