#pragma once

#include <string>

#include "tests/e2e/process.h"

namespace monoslam {

// A scratch folder that `monoslam simulate` has filled with a small recording at 30 Hz.
class SimulatedRoom : public ScratchFolder {
 public:
  explicit SimulatedRoom(int frames, Arguments flags = {"--width", "320"}) {
    flags.insert(flags.begin(), {"simulate", path(), "--frames", std::to_string(frames)});
    const Outcome simulated = Monoslam(flags);
    EXPECT_EQ(simulated.exit_code, 0) << simulated.err;
  }

  static std::string FrameFile(int number) {
    const std::string digits = std::to_string(number);
    return "rgb/" + std::string(6 - digits.size(), '0') + digits + ".jpg";
  }

  // A replay that goes on until it is stopped: at ten frames a second, it would take 15 minutes.
  Arguments EndlessReplay(const std::string& session) const {
    std::string list;
    for (int i = 0; i < 9000; ++i) list += std::to_string(0.1 * i) + " " + FrameFile(0) + "\n";
    Write("rgb.txt", list);
    return {"replay", path(), "--realtime", "--session", session, "--trajectory", *this / "poses"};
  }
};

}  // namespace monoslam
