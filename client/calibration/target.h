#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace monoslam {

enum class Pattern { kChessboard, kCircles, kAsymmetricCircles };

// A flat printed pattern, counted as OpenCV counts it: a chessboard by its inner corners, and an
// asymmetric grid by the circles in one row and by all its staggered rows.
struct Target {
  Pattern pattern = Pattern::kChessboard;
  int columns = 9;
  int rows = 6;
  double row_spacing_m = 0.025;
};

// `pattern` is chessboard, circles or asymmetric-circles.
absl::StatusOr<Target> MakeTarget(const std::string& pattern, int columns, int rows,
                                  double row_spacing_m);

// Such as "9x6 chessboard".
std::string TargetName(const Target& target);

// The corners or circles' centres in the target's plane, in metres, row by row.
std::vector<Eigen::Vector2d> TargetPoints(const Target& target);

struct TargetPage {
  std::string svg;
  double width_mm = 0;
  double height_mm = 0;
  bool is_a4 = false;
};

// The target at its true size, on A4 if it fits.
TargetPage DrawTarget(const Target& target);

}  // namespace monoslam
