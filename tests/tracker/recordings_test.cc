#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>

#include "common/formats/calibration_file.h"
#include "common/formats/file.h"
#include "common/formats/sequence.h"
#include "common/image/jpeg.h"
#include "tests/tracker/film.h"

namespace monoslam {
namespace {

class Recordings : public testing::Test {
 protected:
  void SetUp() override {
    const char* data = std::getenv("MONOSLAM_DATA");  // NOLINT(concurrency-mt-unsafe)
    if (data == nullptr || *data == '\0') GTEST_SKIP() << "MONOSLAM_DATA is not set";
    folder_ = std::filesystem::path(data) / "sequences";
  }

  // The poses in the first map.
  Trajectory Track(const std::string& name, const Settings& settings) {
    const Sequence sequence = ReadSequence(folder_ / name).value();
    frames_ = sequence.frames.size();
    Tracker tracker(Camera::Create(ReadCalibration(sequence.calibration.value()).value()).value(),
                    ParseTrackerOptions(settings).value());
    Trajectory trajectory;
    GreyImage image;
    for (const auto& [time_ns, path] : sequence.frames) {
      EXPECT_TRUE(DecodeJpeg(ReadFile(path, kMaxJpegBytes).value(), &image).ok());
      const Estimate estimate = tracker.Track(time_ns, image.view());
      if (estimate.state == TrackingState::kTracking && estimate.map_id == 1) {
        trajectory.push_back({time_ns, estimate.map_from_camera});
      }
    }
    return trajectory;
  }

  std::filesystem::path folder_;
  size_t frames_ = 0;
};

TEST_F(Recordings, DavisonsDeskIsTrackedToItsEndInOneMap) {
  const Trajectory trajectory = Track("davison_desk", {});
  EXPECT_EQ(trajectory.size(), frames_);
}

TEST_F(Recordings, TheThesisPresetIsWithinSevenCentimetresOnTumXyz) {
  const Trajectory trajectory = Track("tum_fr1_xyz", {{"preset", "thesis"}});
  EXPECT_EQ(trajectory.size(), frames_);
  const Trajectory truth = ReadTrajectory(folder_ / "tum_fr1_xyz/groundtruth.txt").value();
  EXPECT_LT(CompareTrajectories(trajectory, truth).value().ate_m, 0.07);
}

}  // namespace
}  // namespace monoslam
