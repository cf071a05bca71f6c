// With LD_PRELOAD, gives the real monoslam-capture a webcam at 30 Hz:
//   FAKE_WEBCAM         the device's path
//   FAKE_WEBCAM_MODE    "MJPG 640 480", or "YUYV 640 480"
//   FAKE_WEBCAM_FRAMES  a folder with a file for each frame, which are played to and fro

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>
#include <vector>

#include "tests/client/camera/fake_v4l2.h"

namespace monoslam {
namespace {

class PreloadedWebcam {
 public:
  PreloadedWebcam() : webcam_(std::getenv("FAKE_WEBCAM")) {
    std::string code;
    std::istringstream(std::getenv("FAKE_WEBCAM_MODE")) >> code >> webcam_.width >> webcam_.height;
    webcam_.format = v4l2_fourcc(code[0], code[1], code[2], code[3]);
    webcam_.stride = 2 * webcam_.width;
    std::vector<std::filesystem::path> files(
        std::filesystem::directory_iterator(std::getenv("FAKE_WEBCAM_FRAMES")), {});
    std::ranges::sort(files);
    for (const std::filesystem::path& file : files) {
      std::string& bytes = film_.emplace_back(std::filesystem::file_size(file), '\0');
      std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes));
    }
    if (film_.size() > 1) webcam_.on_wait = [this] { Expose(); };
  }

 private:
  using Clock = std::chrono::steady_clock;

  void Expose() {
    constexpr std::chrono::microseconds kPeriod(33'333);
    const std::chrono::microseconds due = (Clock::now().time_since_epoch() / kPeriod + 1) * kPeriod;
    std::this_thread::sleep_until(Clock::time_point(due));
    const size_t cycle = 2 * (film_.size() - 1);
    const size_t phase = exposed_++ % cycle;
    webcam_.frames.push_back({film_[std::min(phase, cycle - phase)], due.count()});
  }

  FakeV4l2 webcam_;
  std::vector<std::string> film_;
  size_t exposed_ = 0;
};

PreloadedWebcam preloaded_webcam;

}  // namespace
}  // namespace monoslam
