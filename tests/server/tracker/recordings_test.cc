#include "tests/support/recordings.h"

#include <gtest/gtest.h>

#include "tests/server/tracker/film.h"

namespace monoslam {
namespace {

using Recordings = RecordingsTest;

Trajectory PosesInFirstMap(const Recordings::Recording& recording, const Settings& settings) {
  Tracker tracker(recording.camera, ParseTrackerOptions(settings).value());
  Trajectory trajectory;
  for (int i = 0; i < recording.size(); ++i) {
    const Estimate estimate = tracker.Track(recording.TimeNs(i), recording.Image(i).view());
    if (estimate.state == TrackingState::kTracking && estimate.map_id == 1) {
      trajectory.push_back({recording.TimeNs(i), estimate.map_from_camera});
    }
  }
  return trajectory;
}

TEST_F(Recordings, DavisonsDeskIsTrackedToItsEndInOneMap) {
  const Recording recording = Open("davison_desk");
  EXPECT_EQ(PosesInFirstMap(recording, {}).size(), recording.size());
}

TEST_F(Recordings, TheThesisPresetIsWithinSevenCentimetresOnTumXyz) {
  const Recording recording = Open("tum_fr1_xyz");
  const Trajectory trajectory = PosesInFirstMap(recording, {{"preset", "thesis"}});
  EXPECT_EQ(trajectory.size(), recording.size());
  const double ate_m = CompareTrajectories(trajectory, recording.Truth()).value().ate_m;
  EXPECT_LT(ate_m, 0.07);
  RecordProperty("ate_m", testing::PrintToString(ate_m));
}

}  // namespace
}  // namespace monoslam
