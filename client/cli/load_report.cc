#include "client/cli/load_report.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "client/cli/json.h"
#include "common/plot/figure.h"

namespace monoslam {
namespace {

double PerSecond(uint64_t frames, double seconds) {
  return seconds > 0 ? static_cast<double>(frames) / seconds : 0;
}

double SecondsOf(const RobotResult& robot, const LoadTrial& trial) {
  const bool came_late = trial.plan.ramp_s > 0 && !robot.frames.empty();
  return trial.result.seconds - (came_late ? robot.frames.front().due_s : 0);
}

Json FramesToJson(const FrameSummary& frames, double seconds) {
  return {{"sent", frames.sent},
          {"answered", frames.answered},
          {"dropped", frames.dropped},
          {"refused", frames.refused},
          {"tracked", frames.tracked},
          {"sent_hz", PerSecond(frames.sent, seconds)},
          {"answered_hz", PerSecond(frames.answered, seconds)},
          {"dropped_share", frames.dropped_share},
          {"tracked_share", frames.tracked_share},
          {"latency_p50_ms", frames.p50_ms},
          {"latency_p90_ms", frames.p90_ms},
          {"latency_p99_ms", frames.p99_ms},
          {"latency_max_ms", frames.max_ms}};
}

Json TrialToJson(const LoadTrial& trial) {
  const LoadResult& result = trial.result;
  Json json = {{"sessions", trial.plan.sessions}, {"seconds", result.seconds}};
  json.update(FramesToJson(result.total, result.seconds));
  json.update({{"errors", result.errors},
               {"lost", result.lost},
               {"reconnects", result.reconnects},
               {"watchers", trial.plan.watchers},
               {"watched_estimates", result.audience.estimates},
               {"missed_estimates", result.audience.missed},
               {"missed_limits", trial.missed},
               {"robots", Json::array()}});
  for (const RobotResult& robot : result.robots) {
    Json& row = json["robots"].emplace_back(Json{{"session", robot.session_id}});
    row.update(FramesToJson(Summarise(robot.frames), SecondsOf(robot, trial)));
  }
  return json;
}

void PrintLoadHeading(const char* first) {
  absl::PrintF("%-16s %8s %9s %8s %8s %8s %8s %8s %8s %8s\n", first, "SENT", "ANSWERED", "RATE Hz",
               "DROPPED", "TRACKED", "P50 ms", "P90 ms", "P99 ms", "MAX ms");
}

void PrintLoadRow(const std::string& name, const FrameSummary& frames, double seconds) {
  absl::PrintF("%-16s %8d %9d %8.1f %7.1f%% %7.1f%% %8.1f %8.1f %8.1f %8.1f\n", name, frames.sent,
               frames.answered, PerSecond(frames.answered, seconds), 100 * frames.dropped_share,
               100 * frames.tracked_share, frames.p50_ms, frames.p90_ms, frames.p99_ms,
               frames.max_ms);
}

// Some frames, and where they lie on a chart's x axis.
struct LoadSlice {
  double x = 0;
  double seconds = 0;
  FrameSummary frames;
};

plot::Series SeriesOver(const std::vector<LoadSlice>& slices, const std::string& label,
                        plot::Colour colour, plot::Mark mark,
                        const std::function<double(const LoadSlice&)>& read) {
  plot::Series series = {label, colour, slices.size() > 1 ? mark : plot::Mark::kDots, {}};
  for (const LoadSlice& slice : slices) series.points.push_back({slice.x, read(slice)});
  return series;
}

std::vector<plot::Chart> DelayAndRateCharts(const std::vector<LoadSlice>& slices,
                                            const std::string& x_label) {
  using enum plot::Colour;
  using enum plot::Mark;
  using Slice = const LoadSlice&;
  const auto line = std::bind_front(SeriesOver, std::cref(slices));
  return {{.title = "Delay",
           .x_label = x_label,
           .y_label = "ms from when a frame was due",
           .series = {line("median", kBlue, kLine, [](Slice s) { return s.frames.p50_ms; }),
                      line("99th percentile", kOrange, kDashes,
                           [](Slice s) { return s.frames.p99_ms; })},
           .y_from_zero = true},
          {.title = "Frames of all robots",
           .x_label = x_label,
           .y_label = "a second",
           .series = {line("sent", kGrey, kDashes,
                           [](Slice s) { return PerSecond(s.frames.sent, s.seconds); }),
                      line("answered", kBlue, kLine,
                           [](Slice s) { return PerSecond(s.frames.answered, s.seconds); }),
                      line("tracked", kOrange, kDots,
                           [](Slice s) { return PerSecond(s.frames.tracked, s.seconds); })},
           .y_from_zero = true}};
}

std::vector<LoadSlice> SlicesInTime(const LoadResult& result) {
  const size_t count = std::clamp<size_t>(static_cast<size_t>(result.seconds), 1, 120);
  const double seconds = result.seconds / static_cast<double>(count);
  std::vector<std::vector<FrameRecord>> frames(count);
  for (const FrameRecord& frame : AllFrames(result)) {
    frames[std::min(static_cast<size_t>(frame.due_s / seconds), count - 1)].push_back(frame);
  }
  std::vector<LoadSlice> slices;
  for (size_t i = 0; i < count; ++i) {
    slices.push_back({(static_cast<double>(i) + 0.5) * seconds, seconds, Summarise(frames[i])});
  }
  return slices;
}

std::string DescribeLimits(const LoadLimits& limits) {
  std::string text = "no errors";
  if (limits.max_p99_ms > 0) absl::StrAppendFormat(&text, ", P99 at most %g ms", limits.max_p99_ms);
  if (limits.max_dropped_share < 1) {
    absl::StrAppendFormat(&text, ", at most %g%% dropped", 100 * limits.max_dropped_share);
  }
  if (limits.min_tracked_share > 0) {
    absl::StrAppendFormat(&text, ", at least %g%% tracked", 100 * limits.min_tracked_share);
  }
  return text;
}

}  // namespace

void PrintTrial(const LoadTrial& trial, bool json) {
  if (json) return PrintJson(TrialToJson(trial));
  const LoadResult& result = trial.result;
  PrintLoadHeading("SESSION");
  for (const RobotResult& robot : result.robots) {
    PrintLoadRow(robot.session_id, Summarise(robot.frames), SecondsOf(robot, trial));
  }
  PrintLoadRow("all", result.total, result.seconds);
  absl::PrintF("\nIn %.1f s: %d errors, %d reconnects, %d frames lost on purpose.\n",
               result.seconds, result.errors, result.reconnects, result.lost);
  if (trial.plan.watchers > 0) {
    absl::PrintF("The watchers got %d estimates, and missed %d.\n", result.audience.estimates,
                 result.audience.missed);
  }
}

void PrintSearch(const CapacitySearch& search, bool json) {
  if (json) {
    // The figures at the top are those at capacity, or of one session if that is 0.
    const auto best = std::ranges::find(search.trials, std::max(search.capacity, 1),
                                        [](const LoadTrial& each) { return each.plan.sessions; });
    Json all = {{"capacity", search.capacity}};
    all.update(TrialToJson(*best));
    for (const LoadTrial& trial : search.trials) all["trials"].push_back(TrialToJson(trial));
    return PrintJson(all);
  }
  PrintLoadHeading("SESSIONS");
  for (const LoadTrial& trial : search.trials) {
    const char* verdict = trial.missed.empty()          ? "met"
                          : trial.result.robots.empty() ? "refused"
                                                        : "missed";
    PrintLoadRow(absl::StrFormat("%-4d %s", trial.plan.sessions, verdict), trial.result.total,
                 trial.result.seconds);
  }
  absl::PrintF("\nCapacity: %d sessions, with %s.\n", search.capacity,
               DescribeLimits(search.limits));
}

std::string PlotTrial(const LoadTrial& trial) {
  const LoadResult& result = trial.result;
  plot::Figure figure = {
      absl::StrFormat("Load of %d sessions and %d watchers", trial.plan.sessions,
                      trial.plan.watchers),
      absl::StrFormat("Median delay %.1f ms, 99th percentile %.1f ms, %.1f%% dropped",
                      result.total.p50_ms, result.total.p99_ms, 100 * result.total.dropped_share),
      DelayAndRateCharts(SlicesInTime(result), "time (s)")};
  std::vector<LoadSlice> robots;
  for (const RobotResult& robot : result.robots) {
    robots.push_back(
        {static_cast<double>(robots.size() + 1), result.seconds, Summarise(robot.frames)});
  }
  const auto add_chart = [&](const char* title, const char* unit, const auto& read) {
    figure.charts.push_back(
        {.title = title,
         .x_label = "session",
         .y_label = unit,
         .series = {SeriesOver(robots, "", plot::Colour::kBlue, plot::Mark::kDots, read)},
         .y_from_zero = true});
  };
  add_chart("99th percentile of delay", "ms", [](const LoadSlice& s) { return s.frames.p99_ms; });
  add_chart("Dropped frames", "%", [](const LoadSlice& s) { return 100 * s.frames.dropped_share; });
  return plot::ToSvg(figure);
}

std::string PlotSearch(const CapacitySearch& search) {
  std::vector<LoadSlice> slices;
  for (const auto& [plan, result, missed] : search.trials) {
    if (result.robots.empty()) continue;
    slices.push_back({static_cast<double>(plan.sessions), result.seconds, result.total});
  }
  return plot::ToSvg({absl::StrFormat("Capacity: %d sessions", search.capacity),
                      "With " + DescribeLimits(search.limits),
                      DelayAndRateCharts(slices, "sessions")});
}

}  // namespace monoslam
