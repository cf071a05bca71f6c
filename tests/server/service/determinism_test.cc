#include <gmock/gmock.h>

#include <future>
#include <thread>

#include "tests/server/service/rendered_clip.h"
#include "tests/server/service/server_process.h"

namespace monoslam {
namespace {

// The bytes of every estimate, without the timing.
std::vector<std::string> ReplayedBytes(const std::string& address, const RenderedClip& clip,
                                       const std::string& preset = "") {
  v1::Open open = OpenOf("", clip.calibration);
  if (!preset.empty()) (*open.mutable_options())["preset"] = preset;
  RawRobot robot(OpenChannel(address), open);
  const std::jthread sender([&] {
    for (const v1::Frame& frame : clip.frames) robot.Send(frame);
  });
  std::vector<std::string> estimates;
  size_t tracked = 0;
  while (estimates.size() < clip.frames.size()) {
    v1::Estimate estimate = robot.Receive().estimate();
    estimate.clear_timing();
    tracked += estimate.has_map_from_camera() ? 1 : 0;
    estimates.push_back(estimate.SerializeAsString());
  }
  EXPECT_GT(tracked, clip.frames.size() / 2);
  return estimates;
}

TEST(Determinism, FourLosslessStreamsOnOneThreadOrFourGiveTheBytesOfOneAlone) {
  const RenderedClip clip(320, 240, 60);
  const std::vector<std::string> alone =
      ReplayedBytes(ServerProcess({"--listen", "127.0.0.1:0"}).address(), clip);
  for (const char* threads : {"1", "4"}) {
    const ServerProcess server({"--listen", "127.0.0.1:0", "--threads", threads});
    std::vector<std::future<std::vector<std::string>>> replays(4);
    for (auto& replay : replays) {
      replay =
          std::async(std::launch::async, [&] { return ReplayedBytes(server.address(), clip); });
    }
    for (auto& replay : replays) EXPECT_TRUE(replay.get() == alone) << threads << " threads";
  }
}

TEST(Determinism, TheServersDefaultOptionsActAsTheSessionsOwnUnlessItOverridesThem) {
  const RenderedClip clip(320, 240, 10);
  const ServerProcess plain({"--listen", "127.0.0.1:0"});
  const ServerProcess thesis({"--listen", "127.0.0.1:0", "--option", "preset=thesis"});
  const std::vector<std::string> by_default = ReplayedBytes(plain.address(), clip);
  const std::vector<std::string> by_thesis = ReplayedBytes(plain.address(), clip, "thesis");
  EXPECT_FALSE(by_default == by_thesis);
  EXPECT_TRUE(ReplayedBytes(thesis.address(), clip) == by_thesis);
  EXPECT_TRUE(ReplayedBytes(thesis.address(), clip, "default") == by_default);
}

}  // namespace
}  // namespace monoslam
