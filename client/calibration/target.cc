#include "client/calibration/target.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_format.h"

namespace monoslam {
namespace {

// In the order of Pattern.
constexpr std::array<const char*, 3> kPatternNames = {"chessboard", "circles",
                                                      "asymmetric-circles"};

constexpr int kMinTargetSide = 3;
constexpr int kMaxTargetSide = 50;
// Detection needs white around the pattern, and printers cannot reach the edge.
constexpr double kPageMarginMm = 15;
constexpr double kCircleRadiusPerSpacing = 0.3;

}  // namespace

absl::StatusOr<Target> MakeTarget(const std::string& pattern, int columns, int rows,
                                  double row_spacing_m) {
  const auto* name = std::ranges::find(kPatternNames, pattern);
  if (name == kPatternNames.end()) {
    return absl::InvalidArgumentError("--pattern " + pattern +
                                      ": expected chessboard, circles or asymmetric-circles");
  }
  if (std::min(columns, rows) < kMinTargetSide || std::max(columns, rows) > kMaxTargetSide) {
    return absl::InvalidArgumentError(
        absl::StrFormat("--board %dx%d: each count must be from %d to %d", columns, rows,
                        kMinTargetSide, kMaxTargetSide));
  }
  return Target{static_cast<Pattern>(name - kPatternNames.begin()), columns, rows, row_spacing_m};
}

std::string TargetName(const Target& target) {
  return absl::StrFormat("%dx%d %s", target.columns, target.rows,
                         kPatternNames[static_cast<size_t>(target.pattern)]);
}

std::vector<Eigen::Vector2d> TargetPoints(const Target& target) {
  const bool staggered = target.pattern == Pattern::kAsymmetricCircles;
  std::vector<Eigen::Vector2d> points;
  for (int row = 0; row < target.rows; ++row) {
    for (int column = 0; column < target.columns; ++column) {
      points.emplace_back(target.row_spacing_m * (staggered ? 2 * column + row % 2 : column),
                          target.row_spacing_m * row);
    }
  }
  return points;
}

TargetPage DrawTarget(const Target& target) {
  const bool chessboard = target.pattern == Pattern::kChessboard;
  const double step_mm = 1000 * target.row_spacing_m;
  const double radius_mm = kCircleRadiusPerSpacing * step_mm;
  const std::vector<Eigen::Vector2d> points = TargetPoints(target);
  Eigen::Vector2d span_mm(0, 0);
  for (const Eigen::Vector2d& point : points) span_mm = span_mm.cwiseMax(1000 * point);

  Eigen::Vector2d page = span_mm.array() + 2 * (kPageMarginMm + (chessboard ? step_mm : radius_mm));
  const Eigen::Vector2d a4 =
      page.x() > page.y() ? Eigen::Vector2d(297, 210) : Eigen::Vector2d(210, 297);
  const bool fits = (page.array() <= a4.array()).all();
  if (fits) page = a4;
  const Eigen::Vector2d origin = (page - span_mm) / 2;

  std::string svg =
      absl::StrFormat(R"(<svg xmlns="http://www.w3.org/2000/svg" width="%1$gmm" height="%2$gmm" )"
                      R"(viewBox="0 0 %1$g %2$g">)"
                      "\n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
                      page.x(), page.y());
  if (chessboard) {
    for (int row = -1; row < target.rows; ++row) {
      for (int column = row % 2 == 0 ? 0 : -1; column < target.columns; column += 2) {
        absl::StrAppendFormat(&svg, "<rect x=\"%g\" y=\"%g\" width=\"%g\" height=\"%g\"/>\n",
                              origin.x() + column * step_mm, origin.y() + row * step_mm, step_mm,
                              step_mm);
      }
    }
  } else {
    for (const Eigen::Vector2d& point : points) {
      absl::StrAppendFormat(&svg, "<circle cx=\"%g\" cy=\"%g\" r=\"%g\"/>\n",
                            origin.x() + 1000 * point.x(), origin.y() + 1000 * point.y(),
                            radius_mm);
    }
  }
  absl::StrAppendFormat(&svg,
                        R"(<text x="%g" y="%g" font-family="monospace" font-size="3" fill="#999">)"
                        "--pattern %s --board %dx%d --square %g</text>\n</svg>\n",
                        kPageMarginMm, page.y() - 6,
                        kPatternNames[static_cast<size_t>(target.pattern)], target.columns,
                        target.rows, target.row_spacing_m);
  return {svg, page.x(), page.y(), fits};
}

}  // namespace monoslam
