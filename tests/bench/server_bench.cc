// What a session costs the real monoslam-server at 640x480: its memory, the CPU time around the
// tracker, and the CPU time while it is idle. Exits with 1 if the memory is above its budget.

#include <cstdio>
#include <ctime>
#include <fstream>
#include <memory>
#include <string>
#include <vector>

#include "absl/time/clock.h"
#include "tests/server/service/rendered_clip.h"
#include "tests/server/service/server_process.h"

namespace monoslam {
namespace {

constexpr int kBenchSessions = 8;
constexpr double kSessionBudgetMb = 30;

double PeakResidentMb(pid_t pid) {
  std::ifstream status("/proc/" + std::to_string(pid) + "/status");
  double kib = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kib;
  }
  return kib * 1024 / 1e6;
}

double ProcessCpuMs(pid_t pid) {
  clockid_t clock = 0;
  timespec time{};
  clock_getcpuclockid(pid, &clock);
  clock_gettime(clock, &time);
  return absl::ToDoubleMilliseconds(absl::DurationFromTimespec(time));
}

int MeasureServer() {
  const RenderedClip clip(640, 480, 150);
  const ServerProcess server({"--listen", "127.0.0.1:0", "--log-level", "warning"});
  const double empty_mb = PeakResidentMb(server.pid());
  const double empty_ms = ProcessCpuMs(server.pid());

  std::vector<std::unique_ptr<RawRobot>> robots(kBenchSessions);
  for (auto& robot : robots) {
    robot = std::make_unique<RawRobot>(OpenChannel(server.address()), OpenOf("", clip.calibration));
  }
  // One frame at a time, so that each pays for all of its wake-ups, as a live camera's does.
  double decode_ms = 0;
  double track_ms = 0;
  size_t tracked = 0;
  for (const v1::Frame& frame : clip.frames) {
    for (const auto& robot : robots) {
      const v1::Estimate estimate = robot->Ask(frame).estimate();
      decode_ms += 1e-6 * static_cast<double>(estimate.timing().decode_ns());
      track_ms += 1e-6 * static_cast<double>(estimate.timing().track_ns());
      tracked += estimate.has_map_from_camera() ? 1 : 0;
    }
  }
  const double busy_ms = ProcessCpuMs(server.pid()) - empty_ms;
  const double session_mb = (PeakResidentMb(server.pid()) - empty_mb) / kBenchSessions;
  absl::SleepFor(absl::Seconds(2));
  const double idle_ms = ProcessCpuMs(server.pid()) - empty_ms - busy_ms;

  const size_t count = clip.frames.size() * kBenchSessions;
  const auto frames = static_cast<double>(count);
  std::printf("%d sessions, %zu of %zu frames tracked\n", kBenchSessions, tracked, count);
  std::printf("memory, empty server  %6.1f MB\n", empty_mb);
  std::printf("memory, each session  %6.1f MB (budget %.0f)\n", session_mb, kSessionBudgetMb);
  std::printf("CPU for a frame       %6.2f ms, %.1f times its decode\n", busy_ms / frames,
              busy_ms / decode_ms);
  std::printf("  decode              %6.2f ms\n", decode_ms / frames);
  std::printf("  tracker             %6.2f ms\n", track_ms / frames);
  std::printf("  all else            %6.2f ms\n", (busy_ms - decode_ms - track_ms) / frames);
  std::printf("CPU while all idle    %6.2f ms a second\n", idle_ms / 2);
  return session_mb <= kSessionBudgetMb && 2 * tracked > count ? 0 : 1;
}

}  // namespace
}  // namespace monoslam

int main() { return monoslam::MeasureServer(); }
