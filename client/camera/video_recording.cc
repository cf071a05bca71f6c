#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <opencv2/videoio.hpp>

#include "absl/strings/str_format.h"
#include "client/camera/frame_encoder.h"
#include "client/camera/recording_kinds.h"
#include "common/formats/file.h"
#include "common/formats/sequence.h"

namespace monoslam {
namespace {

namespace fs = std::filesystem;

class VideoRecording : public Recording {
 public:
  VideoRecording(Info info, fs::path file, const cv::VideoCapture& video, std::optional<double> fps)
      : Recording(std::move(info)), file_(std::move(file)), video_(video), fps_(fps) {}

  std::optional<absl::StatusOr<CapturedFrame>> Next() override {
    if (!video_.read(pixels_)) return std::nullopt;
    const uint64_t number = next_++;
    time_ns_ = TimeNs(number);
    absl::StatusOr<std::string> jpeg = encoder_.FromPixels(pixels_);
    if (!jpeg.ok()) return FileError(FrameName(number), std::string(jpeg.status().message()));
    return CapturedFrame{number, time_ns_, *std::move(jpeg)};
  }

  std::string FrameName(uint64_t number) const override {
    return absl::StrFormat("%s, frame %d", file_.string(), number);
  }

 private:
  // Phones record at a varying rate, so each frame's own time is used where there is one. OpenCV
  // gives 0 for the frames that are still in the decoder when the file ends.
  int64_t TimeNs(uint64_t number) const {
    if (fps_) return FrameTimeNs(number, *fps_);
    const int64_t own_ns = std::llround(video_.get(cv::CAP_PROP_POS_MSEC) * 1e6);
    if (number == 0 || own_ns > time_ns_) return own_ns;
    return time_ns_ + FrameTimeNs(1, video_.get(cv::CAP_PROP_FPS));
  }

  const fs::path file_;
  cv::VideoCapture video_;
  const std::optional<double> fps_;
  cv::Mat pixels_;
  FrameEncoder encoder_;
  uint64_t next_ = 0;
  int64_t time_ns_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenVideoRecording(const fs::path& file,
                                                              std::optional<double> fps) {
  setenv("OPENCV_FFMPEG_LOGLEVEL", "-8", /*replace=*/0);  // quiet
  cv::VideoCapture video;
  // FFmpeg would play a .txt file as a scrolling terminal, and take "a:b.mp4" for a URL unless the
  // path is absolute.
  if (file.extension() == ".txt" || !video.open(fs::absolute(file).string(), cv::CAP_FFMPEG)) {
    return FileError(file, "is not a video that can be read. For images, pass their folder");
  }
  if (!fps && !(video.get(cv::CAP_PROP_FPS) > 0)) {
    return FileError(file, "has no frame rate; pass --fps, as in --fps 30");
  }
  Recording::Info info;
  info.frames = static_cast<size_t>(std::clamp(video.get(cv::CAP_PROP_FRAME_COUNT), 0.0, 1e9));
  info.size = {static_cast<int>(video.get(cv::CAP_PROP_FRAME_WIDTH)),
               static_cast<int>(video.get(cv::CAP_PROP_FRAME_HEIGHT))};
  std::error_code ignored;
  if (const fs::path beside = file.parent_path() / "camera.yaml"; fs::exists(beside, ignored)) {
    info.calibration = beside;
  }
  return std::make_unique<VideoRecording>(std::move(info), file, video, fps);
}

}  // namespace monoslam
