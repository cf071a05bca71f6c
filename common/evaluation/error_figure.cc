#include "common/evaluation/error_figure.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "absl/strings/str_format.h"

namespace monoslam {
namespace {

using plot::Colour;
using plot::Mark;
using plot::Point;

constexpr char kTimeLabel[] = "time (s)";

std::string AxisName(Eigen::Index axis) { return {"xyz"[axis]}; }

// A point for each pose, and a gap wherever several frames in a row have none.
std::vector<Point> Trace(const TrajectoryError& error,
                         const std::function<Point(const PoseError&)>& point_of) {
  const double mean_step_s =
      error.poses.back().time_s / static_cast<double>(error.poses.size() - 1);
  std::vector<Point> points;
  double previous_s = 0;
  for (const PoseError& pose : error.poses) {
    if (pose.time_s - previous_s > 5 * mean_step_s) points.push_back({NAN, NAN});
    points.push_back(point_of(pose));
    previous_s = pose.time_s;
  }
  return points;
}

plot::Chart PathChart(const TrajectoryError& error) {
  Eigen::Vector3d lowest = error.poses.front().true_position;
  Eigen::Vector3d highest = lowest;
  for (const PoseError& pose : error.poses) {
    lowest = lowest.cwiseMin(pose.true_position);
    highest = highest.cwiseMax(pose.true_position);
  }
  Eigen::Index flattest = 0;
  (highest - lowest).minCoeff(&flattest);
  const int x = flattest == 0 ? 1 : 0;
  const int y = flattest == 2 ? 1 : 2;
  const auto flat = [&](const Eigen::Vector3d& position) {
    return Point{position[x], position[y]};
  };
  return {.title = "Path",
          .x_label = AxisName(x) + " (m)",
          .y_label = AxisName(y) + " (m)",
          .series =
              {{"estimate", Colour::kBlue, Mark::kLine,
                Trace(error, [&](const PoseError& pose) { return flat(pose.aligned_position); })},
               {"truth", Colour::kGrey, Mark::kDashes,
                Trace(error, [&](const PoseError& pose) { return flat(pose.true_position); })},
               {"start", Colour::kOrange, Mark::kDots, {flat(error.poses.front().true_position)}}},
          .equal_scales = true};
}

plot::Chart PositionChart(const TrajectoryError& error) {
  plot::Chart chart{"Position", kTimeLabel, "position (m)", {}};
  for (int axis = 0; axis < 3; ++axis) {
    chart.series.push_back({AxisName(axis), static_cast<Colour>(axis), Mark::kLine,
                            Trace(error, [&](const PoseError& pose) {
                              return Point{pose.time_s, pose.aligned_position[axis]};
                            })});
    chart.series.push_back({axis == 2 ? "truth" : "", Colour::kGrey, Mark::kDashes,
                            Trace(error, [&](const PoseError& pose) {
                              return Point{pose.time_s, pose.true_position[axis]};
                            })});
  }
  return chart;
}

plot::Chart ErrorChart(const TrajectoryError& error, const std::string& title,
                       const std::string& unit, double PoseError::*field, double rms) {
  return {.title = title,
          .x_label = kTimeLabel,
          .y_label = "error (" + unit + ")",
          .series =
              {{"", Colour::kRed, Mark::kLine,
                Trace(error,
                      [&](const PoseError& pose) {
                        return Point{pose.time_s, pose.*field};
                      })},
               {"RMS", Colour::kGrey, Mark::kDashes, {{0, rms}, {error.poses.back().time_s, rms}}}},
          .y_from_zero = true};
}

}  // namespace

plot::Figure ErrorFigure(const TrajectoryError& error, const std::string& title) {
  return {title,
          absl::StrFormat("ATE %s and %.3g° over %s and %d poses, at scale %.4g",
                          FormatLength(error.ate_m), error.rotation_deg, FormatLength(error.path_m),
                          error.poses.size(), error.scale),
          {PathChart(error), PositionChart(error),
           ErrorChart(error, "Position error", "m", &PoseError::position_m, error.ate_m),
           ErrorChart(error, "Orientation error", "degrees", &PoseError::rotation_deg,
                      error.rotation_deg)}};
}

std::string FormatLength(double metres) {
  if (metres < 0.01) return absl::StrFormat("%.2f mm", metres * 1000);
  if (metres < 1) return absl::StrFormat("%.3g cm", metres * 100);
  return metres < 999 ? absl::StrFormat("%.3g m", metres) : absl::StrFormat("%.0f m", metres);
}

}  // namespace monoslam
