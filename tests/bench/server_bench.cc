// What a session costs the real monoslam-server at 640x480: its memory, the CPU time around the
// tracker, and the CPU time while it is idle. Exits with 1 if the memory is above its budget.

#include <unistd.h>

#include <cstdio>
#include <ctime>
#include <fstream>
#include <functional>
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

// The CPU time that a process takes during `work`.
double CpuMsDuring(pid_t pid, const std::function<void()>& work) {
  const double before_ms = ProcessCpuMs(pid);
  work();
  return ProcessCpuMs(pid) - before_ms;
}

int MeasureServer() {
  const RenderedClip clip(640, 480, 150);
  const ServerProcess server({"--listen", "127.0.0.1:0", "--log-level", "error"});
  const double empty_mb = PeakResidentMb(server.pid());

  std::vector<std::unique_ptr<RawRobot>> robots(kBenchSessions);
  for (auto& robot : robots) {
    robot = std::make_unique<RawRobot>(OpenChannel(server.address()), OpenOf("", clip.calibration));
  }
  size_t tracked = 0;
  const double busy_ms = CpuMsDuring(server.pid(), [&] {
    // One frame at a time, so that each pays for all of its wake-ups, as a live camera's does.
    for (const v1::Frame& frame : clip.frames) {
      for (const auto& robot : robots) {
        tracked += robot->Ask(frame).estimate().has_map_from_camera() ? 1 : 0;
      }
    }
  });
  const double session_mb = (PeakResidentMb(server.pid()) - empty_mb) / kBenchSessions;

  // This session refuses the frames for their size, after they have come all the way to the pool.
  RawRobot misfit(OpenChannel(server.address()), OpenOf(""));
  const double transport_ms = CpuMsDuring(server.pid(), [&] {
    for (const v1::Frame& frame : clip.frames) misfit.Ask(frame);
  });
  const double decode_ms = CpuMsDuring(getpid(), [&] {
    GreyImage image;
    for (const v1::Frame& frame : clip.frames) DecodeJpeg(frame.jpeg(), &image).value();
  });
  const double idle_ms = CpuMsDuring(server.pid(), [] { absl::SleepFor(absl::Seconds(2)); });

  const size_t sent = clip.frames.size() * kBenchSessions;
  const auto frames = static_cast<double>(clip.frames.size());
  const auto print_cost = [&](const char* name, double ms) {
    std::printf("%-26s%6.2f ms, %.2f decodes\n", name, ms / frames, ms / decode_ms);
  };
  std::printf("%d sessions, %zu of %zu frames tracked\n", kBenchSessions, tracked, sent);
  std::printf("memory, empty server      %6.1f MB\n", empty_mb);
  std::printf("memory, each session      %6.1f MB (budget %.0f)\n", session_mb, kSessionBudgetMb);
  print_cost("CPU for a frame", busy_ms / kBenchSessions);
  print_cost("  decode", decode_ms);
  print_cost("  transport and scheduling", transport_ms);
  std::printf("CPU while all are idle    %6.2f ms a second\n", idle_ms / 2);
  return session_mb <= kSessionBudgetMb && 2 * tracked > sent ? 0 : 1;
}

}  // namespace
}  // namespace monoslam

int main() { return monoslam::MeasureServer(); }
