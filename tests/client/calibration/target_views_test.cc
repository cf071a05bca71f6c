#include "client/cli/target_views.h"

#include <gmock/gmock.h>

#include <deque>
#include <opencv2/videoio.hpp>

#include "client/calibration/lens_fit.h"
#include "common/image/jpeg.h"
#include "tests/client/calibration/target_studio.h"
#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

TargetStudio PinholeStudio() { return {Target(), StudioCamera(LensModel::kPinhole, {})}; }

double FocalLengthOf(const TargetViews& found) {
  return FitLens(Target(), found.views, LensModel::kPinhole, found.width, found.height)
      .value()
      .calibration.fx;
}

// Shows the studio's views in the given order, and is then unplugged. -1 is a damaged frame.
class StudioLiveCamera : public LiveCamera {
 public:
  explicit StudioLiveCamera(std::deque<int> views) : views_(std::move(views)) {
    info_.width = 640;
    info_.height = 480;
  }

  absl::StatusOr<RawFrame> Read(absl::Duration) override {
    if (views_.empty()) return absl::UnavailableError("unplugged");
    const int view = views_.front();
    views_.pop_front();
    if (view < 0) return absl::DataLossError("damaged");
    image_ = studio_.Film(view);
    return RawFrame{{}, 640, 480, 640, {reinterpret_cast<char*>(image_.row(0)), size_t{640} * 480},
                    0};
  }

 private:
  const TargetStudio studio_ = PinholeStudio();
  std::deque<int> views_;
  GreyImage image_;
};

TEST(TargetViews, ALiveCameraGivesEachStillViewOnceAndKeepsThemWhenUnplugged) {
  StudioLiveCamera camera({0, 0, 0, 5, 1, 1, -1, 2, 2, 0, 0, 4, 4});
  const TargetViews found = LiveViews(camera, Target(), 30).value();
  EXPECT_EQ(found.views.size(), 4U);
  EXPECT_NEAR(FocalLengthOf(found), 500, 5);

  EXPECT_EQ(FailureMessage(LiveViews(camera, Target(), 30)), "unplugged");
  StudioLiveCamera longer({0, 0, 1, 1, 2, 2, 4, 4});
  EXPECT_EQ(LiveViews(longer, Target(), 3).value().views.size(), 3U);
}

TEST(TargetViews, AVideoGivesItsMostVariedViews) {
  const ScratchFolder folder;
  const TargetStudio studio = PinholeStudio();
  cv::VideoWriter video(folder / "board.avi", cv::CAP_FFMPEG,
                        cv::VideoWriter::fourcc('M', 'J', 'P', 'G'), 10, {640, 480}, false);
  for (int frame = 0; frame < 16; ++frame) {
    video.write(cv::Mat(480, 640, CV_8U, studio.Film(frame / 2).row(0)));
  }
  video.release();
  const TargetViews found = RecordedViews(folder / "board.avi", Target(), 6).value();
  EXPECT_EQ(found.views.size(), 6U);
  EXPECT_NEAR(FocalLengthOf(found), 500, 5);
}

TEST(TargetViews, EachImageOfAFolderThatGivesNoViewIsNamedWithItsReason) {
  const ScratchFolder folder;
  const TargetStudio studio = PinholeStudio();
  int number = 0;
  for (const GreyImage& image : {studio.Film(0), studio.Film(1), studio.Film(2), studio.Film(1),
                                 GreyImage(640, 480, 90), GreyImage(320, 240, 90)}) {
    folder.Write("shot" + std::to_string(number++) + ".jpg", EncodeJpeg(image.view(), 90).value());
  }
  const TargetViews found = RecordedViews(folder.path(), Target(), 30).value();
  EXPECT_EQ(found.views.size(), 3U);
  std::string skipped;
  for (const auto& [name, reason] : found.skipped) {
    skipped += name.substr(folder.path().size()) + " " + reason + "\n";
  }
  EXPECT_EQ(skipped,
            "/shot3.jpg repeats an earlier view\n/shot4.jpg shows no whole target\n"
            "/shot5.jpg is 320x240, the others 640x480\n");
  EXPECT_THAT(FailureMessage(RecordedViews(folder.path(), {Pattern::kChessboard, 10, 7, 1}, 30)),
              testing::HasSubstr("counts a chessboard's inner corners"));
}

}  // namespace
}  // namespace monoslam
