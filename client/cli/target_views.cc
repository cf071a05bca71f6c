#include "client/cli/target_views.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/calibration/coverage.h"
#include "client/calibration/target_finder.h"
#include "client/camera/recording.h"
#include "client/cli/camera_flags.h"
#include "client/cli/interrupt.h"
#include "client/cli/status_line.h"
#include "common/formats/file.h"
#include "common/image/jpeg.h"

namespace monoslam {
namespace {

// Distances between views, as shares of the image's width.
constexpr double kRecordedViewsDifferBy = 0.01;
constexpr double kLiveViewsDifferBy = 0.06;
constexpr double kStillWithin = 0.003;

constexpr size_t kMaxSearchedVideoFrames = 300;
constexpr absl::Duration kLiveFrameTimeout = absl::Seconds(5);

std::string TargetNotFound(const Target& target) {
  return absl::StrFormat(
      "no image shows a whole %s. Check --pattern and --board, which counts a chessboard's inner "
      "corners: 10x7 squares have 9x6",
      TargetName(target));
}

absl::StatusOr<std::vector<Eigen::Vector2d>> FindTargetInFrame(
    const absl::StatusOr<CapturedFrame>& frame, const Target& target, JpegSize size) {
  if (!frame.ok()) return frame.status();
  GreyImage image;
  if (const auto decoded = DecodeJpeg(frame->jpeg, &image); !decoded.ok()) return decoded.status();
  if (image.width() != size.width || image.height() != size.height) {
    return absl::InvalidArgumentError(absl::StrFormat("is %dx%d, the others %dx%d", image.width(),
                                                      image.height(), size.width, size.height));
  }
  std::vector<Eigen::Vector2d> pixels = FindTarget(target, image.view());
  if (pixels.empty()) return absl::NotFoundError("shows no whole target");
  return pixels;
}

std::string LiveAdvice(size_t taken, size_t count, const Coverage& coverage, const char* advice) {
  const std::vector<std::string> parts = coverage.UncoveredParts();
  return absl::StrFormat("%d of %d views: %s%s%s", taken, count, advice,
                         parts.empty() ? "" : ". Not covered: ", absl::StrJoin(parts, ", "));
}

}  // namespace

absl::StatusOr<TargetViews> RecordedViews(const std::string& path, const Target& target,
                                          size_t count) {
  // The rate is of no account, but with one a folder needs no timestamps.
  const auto opened = Recording::Open(path, /*fps=*/30);
  if (!opened.ok()) return opened.status();
  Recording& recording = **opened;
  const Recording::Info& info = recording.info();
  std::error_code ignored;
  const bool is_video = !std::filesystem::is_directory(path, ignored);
  const size_t stride = is_video ? 1 + info.frames / kMaxSearchedVideoFrames : 1;

  TargetViews result = {info.size.width, info.size.height, {}, {}};
  ViewSet views(kRecordedViewsDifferBy * info.size.width);
  StatusLine status(stderr);
  for (size_t number = 0; const auto frame = recording.Next(); ++number) {
    if (number % stride != 0) continue;
    status.Show(absl::StrFormat("image %d of %d: %d views", number + 1, info.frames, views.size()));
    const std::string name = recording.FrameName(number);
    const auto pixels = FindTargetInFrame(*frame, target, info.size);
    const bool added = pixels.ok() && views.Add({name, *pixels});
    if (added || is_video) continue;
    result.skipped.push_back(
        {name, pixels.ok() ? "repeats an earlier view" : std::string(pixels.status().message())});
  }
  if (views.size() == 0) return FileError(path, TargetNotFound(target));
  result.views = views.MostVaried(count);
  return result;
}

absl::StatusOr<TargetViews> LiveViews(LiveCamera& camera, const Target& target, size_t count) {
  const int width = camera.info().width;
  const int height = camera.info().height;
  absl::FPrintF(stderr,
                "Hold the %s still in front of the camera: near and far, tilted, and in every "
                "corner.\nCtrl-C calibrates with the views taken so far.\n",
                TargetName(target));
  StopOnInterrupt();
  ViewSet views(kLiveViewsDifferBy * width);
  Coverage coverage(width, height);
  StatusLine status(stderr);
  GreyImage scratch;
  TargetView previous;
  while (views.size() < count && !Interrupted()) {
    const absl::StatusOr<RawFrame> frame = camera.Read(kLiveFrameTimeout);
    const absl::StatusOr<GreyView> image = frame.ok() ? ToGrey(*frame, &scratch) : frame.status();
    if (Interrupted()) break;
    if (absl::IsDataLoss(image.status())) {
      status.Show(LiveAdvice(views.size(), count, coverage, "the camera's frames are damaged"));
      continue;
    }
    if (!image.ok()) {
      if (views.size() == 0) return image.status();
      status.Clear();
      PrintWarning(absl::StrFormat("%s\nGoing on with the views so far", image.status().message()));
      break;
    }
    const TargetView view = {absl::StrFormat("view %d", views.size() + 1),
                             FindTarget(target, *image)};
    // A moving target is blurred, and bent by a rolling shutter.
    const bool still = !view.pixels.empty() && !previous.pixels.empty() &&
                       ViewDistancePx(view, previous) < kStillWithin * width;
    previous = view;
    if (still && views.Add(view)) {
      coverage.Add(view);
      status.Clear();
      absl::FPrintF(stderr, "%s\n", LiveAdvice(views.size(), count, coverage, "taken"));
    } else {
      const char* advice = still ? "move the target" : "hold it still";
      status.Show(LiveAdvice(views.size(), count, coverage,
                             view.pixels.empty() ? "the whole target is not in view" : advice));
    }
  }
  if (views.size() == 0) return absl::InvalidArgumentError(TargetNotFound(target));
  return TargetViews{width, height, views.views(), {}};
}

}  // namespace monoslam
