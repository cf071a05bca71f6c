#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/load/clip.h"
#include "client/load/tally.h"
#include "common/net/endpoint.h"

namespace monoslam {

// How long the server gets to open the streams before a run, and to answer the last frames after.
inline constexpr double kLoadPatienceS = 30;

struct LoadPlan {
  Endpoint server;
  int sessions = 1;
  double seconds = 10;
  // The robots start one after another, over this first part of the run.
  double ramp_s = 0;
  // In all, not for each session.
  int watchers = 0;
  // The share of frames that never leave the robot, drawn at random.
  double loss = 0;
  // How often each robot's stream is cut and opened again. 0 means never.
  double reconnect_every_s = 0;
  uint64_t seed = 1;
};

struct RobotResult {
  std::string session_id;
  std::vector<FrameRecord> frames;
  uint64_t reconnects = 0;
  // Refused frames and failed streams.
  uint64_t errors = 0;
  absl::Status first_error;
};

struct AudienceResult {
  uint64_t estimates = 0;
  uint64_t missed = 0;
  uint64_t errors = 0;
  absl::Status first_error;
};

struct LoadResult {
  double seconds = 0;
  std::vector<RobotResult> robots;
  AudienceResult audience;

  // Over all robots, and for errors the watchers too.
  FrameSummary total;
  uint64_t lost = 0;
  uint64_t reconnects = 0;
  uint64_t errors = 0;
  absl::Status first_error;
  // Why the run's sessions are still on the server, if they are.
  absl::Status clean_up;
};

// Robot i plays clip i modulo their number, in a new session that is deleted afterwards. Fails if
// the sessions cannot all be opened. `stop` ends the run early.
absl::StatusOr<LoadResult> RunLoad(const LoadPlan& plan, const std::vector<Clip>& clips,
                                   const std::function<bool()>& stop);

// The frames of all robots.
std::vector<FrameRecord> AllFrames(const LoadResult& result);

}  // namespace monoslam
