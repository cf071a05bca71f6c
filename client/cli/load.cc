#include <iostream>
#include <memory>

#include "absl/strings/str_join.h"
#include "client/cli/interrupt.h"
#include "client/cli/load_report.h"
#include "client/cli/recording_calibration.h"
#include "client/cli/server_flags.h"
#include "client/cli/subcommands.h"
#include "common/formats/file.h"

namespace monoslam {
namespace {

constexpr int kMostLoadSessions = 1000;
// The record of each frame is kept until the end.
constexpr double kMostLoadSessionSeconds = 1e6;
constexpr LoadLimits kDefaultCapacityLimits = {.max_p99_ms = 100, .max_dropped_share = 0.01};

struct LoadFlags {
  std::vector<std::string> sequences;
  CameraFlags camera;
  double fps = 0;
  LoadPlan plan;
  LoadLimits limits;
  bool find_capacity = false;
  std::string plot;
  bool json = false;
};

absl::StatusOr<std::vector<Clip>> ReadClips(const LoadFlags& flags) {
  std::vector<Clip> clips;
  for (const std::string& name : flags.sequences) {
    const auto recording =
        Recording::Open(name, flags.fps > 0 ? std::optional(flags.fps) : std::nullopt);
    if (!recording.ok()) return recording.status();
    const auto calibration = RecordingCalibration(name, (*recording)->info(), flags.camera);
    if (!calibration.ok()) return calibration.status();
    absl::StatusOr<Clip> clip = Clip::Read(**recording, *calibration, flags.plan.seconds);
    if (!clip.ok()) return FileError(name, std::string(clip.status().message()));
    clips.push_back(*std::move(clip));
  }
  return clips;
}

absl::StatusOr<LoadTrial> RunTrial(const LoadPlan& plan, const LoadLimits& limits,
                                   const std::vector<Clip>& clips) {
  absl::StatusOr<LoadResult> result = RunLoad(plan, clips, []() -> bool { return Interrupted(); });
  if (!result.ok()) return result.status();
  if (!result->clean_up.ok()) {
    PrintWarning("the test's sessions stay until they expire: " + result->clean_up.ToString());
  }
  std::vector<std::string> missed = MissedLimits(*result, limits);
  if (Interrupted()) missed.emplace_back("interrupted before the end");
  return LoadTrial{plan, *std::move(result), std::move(missed)};
}

absl::Status LoadOnce(const LoadFlags& flags, const std::vector<Clip>& clips) {
  const absl::StatusOr<LoadTrial> trial = RunTrial(flags.plan, flags.limits, clips);
  if (!trial.ok()) return trial.status();
  PrintTrial(*trial, flags.json);
  absl::Status status;
  if (!flags.plot.empty()) status = WriteFile(flags.plot, PlotTrial(*trial));
  if (!trial->missed.empty()) status.Update(absl::UnknownError(absl::StrJoin(trial->missed, "; ")));
  return status;
}

absl::Status SearchCapacity(const LoadFlags& flags, const std::vector<Clip>& clips) {
  CapacitySearch search;
  search.limits = flags.limits == LoadLimits() ? kDefaultCapacityLimits : flags.limits;
  const auto holds = [&](int sessions) -> absl::StatusOr<bool> {
    LoadPlan plan = flags.plan;
    plan.sessions = sessions;
    absl::StatusOr<LoadTrial> trial = RunTrial(plan, search.limits, clips);
    if (absl::IsResourceExhausted(trial.status()) && sessions > 1) {
      trial = LoadTrial{plan, {}, {std::string(trial.status().message())}};
    }
    if (!trial.ok()) return trial.status();
    if (Interrupted()) return absl::CancelledError("interrupted before the end");
    std::cerr << "Sessions: " << sessions << ", "
              << (trial->missed.empty() ? "within the limits" : trial->missed.front()) << '\n';
    return search.trials.emplace_back(*std::move(trial)).missed.empty();
  };
  const absl::StatusOr<int> capacity = FindCapacity(flags.plan.sessions, kMostLoadSessions, holds);
  if (!capacity.ok()) return capacity.status();
  search.capacity = *capacity;
  std::ranges::sort(search.trials, {}, [](const LoadTrial& each) { return each.plan.sessions; });
  PrintSearch(search, flags.json);
  absl::Status status;
  if (!flags.plot.empty()) status = WriteFile(flags.plot, PlotSearch(search));
  if (*capacity == 0) status.Update(absl::UnknownError("not even one session meets the limits"));
  return status;
}

absl::Status Load(const LoadFlags& flags) {
  if (flags.plan.sessions * flags.plan.seconds > kMostLoadSessionSeconds) {
    return UsageError("--sessions times --seconds may be 1,000,000 at most");
  }
  if (flags.plan.ramp_s >= flags.plan.seconds)
    return UsageError("--ramp is part of the run, so make it shorter than --seconds");
  if (!flags.plot.empty()) {
    if (!flags.plot.ends_with(".svg")) return UsageError("--plot writes SVG, so name a .svg file");
    if (absl::Status writable = CheckWritable(flags.plot); !writable.ok()) return writable;
  }
  const absl::StatusOr<std::vector<Clip>> clips = ReadClips(flags);
  if (!clips.ok()) return clips.status();
  StopOnInterrupt();
  return flags.find_capacity ? SearchCapacity(flags, *clips) : LoadOnce(flags, *clips);
}

}  // namespace

void AddLoadCommand(Command program) {
  const auto flags = std::make_shared<LoadFlags>();
  LoadPlan& plan = flags->plan;
  Command load = program.Subcommand("load", "Find out how many robots a server holds",
                                    "monoslam load room --sessions 8 --seconds 20 --max-p99-ms 50");
  load.Option("SEQUENCE", "", &flags->sequences, "Recordings, which are dealt out to the robots")
      .Required();
  ServerFlags(&plan.server).AddTo(load);
  AddCameraFlags(load, &flags->camera);
  load.Option("--fps", "RATE", &flags->fps, "Frames a second, in place of any timestamps")
      .Within(0.5, 1000);
  load.Option("--sessions", "N", &plan.sessions, "How many robots").Within(1, kMostLoadSessions);
  load.Option("--seconds", "S", &plan.seconds, "How long they stream").Within(0.1, 86400);
  load.Option("--ramp", "S", &plan.ramp_s,
              "Start the robots one after another over this time, not all at once")
      .Within(0, 300);
  load.Option("--watchers", "N", &plan.watchers, "Pose watchers, spread over the sessions")
      .Within(0, 10000);
  load.Option("--loss", "SHARE", &plan.loss, "The share of frames that are lost on the way")
      .Within(0, 0.99);
  load.Option("--seed", "N", &plan.seed, "Decides which frames are lost");
  load.Option("--reconnect-every", "S", &plan.reconnect_every_s,
              "Cut each robot's stream this often, and resume its session")
      .Within(0.1, 86400);
  load.Option("--max-p99-ms", "MS", &flags->limits.max_p99_ms,
              "Fail if the 99th percentile of delay is above this")
      .Within(0.001, 1e6);
  load.Option("--max-dropped", "SHARE", &flags->limits.max_dropped_share,
              "Fail if more of the frames are dropped")
      .Within(0, 1);
  load.Option("--min-tracked", "SHARE", &flags->limits.min_tracked_share,
              "Fail if fewer of the answered frames have a pose")
      .Within(0, 1);
  load.Switch("--find-capacity", &flags->find_capacity,
              "Search from --sessions for the most that meet the limits, which are "
              "--max-p99-ms 100 --max-dropped 0.01 if none is given");
  load.Option("--plot", "FILE", &flags->plot, "Draw the result as SVG");
  load.JsonSwitch(&flags->json);
  load.OnRun([flags] { return Load(*flags); });
}

}  // namespace monoslam
