#pragma once

#include <memory>
#include <utility>

#include "absl/time/clock.h"
#include "client/capture/console.h"
#include "client/uplink/line_pipe.h"
#include "client/uplink/live_odometry.h"

namespace monoslam {

// Takes the robot's odometry from its pipe to the frames. It never waits. Not thread-safe.
class OdometryIntake {
 public:
  // Without a pipe it does nothing.
  OdometryIntake(std::unique_ptr<LinePipe> pipe, Console& console)
      : pipe_(std::move(pipe)),
        console_(console),
        odometry_([&console](const std::string& news) { console.Notice(news); }) {}

  // Also while no frames come, or the writer would block.
  void Read() {
    if (!pipe_) return;
    const LiveOdometry::Now now = {MonotonicNowNs(), absl::GetCurrentTimeNanos()};
    pipe_->Drain([&](std::string_view line) { odometry_.AddLine(line, now); });
    console_.SetBadOdometryLines(odometry_.bad_lines());
  }

  CapturedFrame Attach(CapturedFrame frame) {
    if (pipe_) odometry_.Attach(frame);
    return frame;
  }

 private:
  std::unique_ptr<LinePipe> pipe_;
  Console& console_;
  LiveOdometry odometry_;
};

}  // namespace monoslam
