#include "client/uplink/trajectory_log.h"

#include <gmock/gmock.h>

#include "monoslam/v1/estimate.pb.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

v1::Estimate EstimateAt(int64_t seconds, uint32_t map_id, v1::TrackingState state) {
  v1::Estimate estimate;
  estimate.set_time_ns(seconds * 1'000'000'000);
  estimate.set_map_id(map_id);
  estimate.set_state(state);
  estimate.mutable_pose_covariance()->Resize(36, 0.5);
  return estimate;
}

TEST(TrajectoryLog, HoldsOnlyTheTrackedFramesOfTheLargestMap) {
  const ScratchFolder folder;
  TrajectoryLog log(folder / "poses", folder / "covariances");
  log.Add(EstimateAt(1, 1, v1::TRACKING_STATE_TRACKING));
  log.Add(EstimateAt(2, 1, v1::TRACKING_STATE_LOST));
  log.Add(EstimateAt(3, 1, v1::TRACKING_STATE_LOST));
  log.Add(EstimateAt(4, 2, v1::TRACKING_STATE_TRACKING));
  log.Add(EstimateAt(5, 2, v1::TRACKING_STATE_TRACKING));
  log.Add(EstimateAt(6, 3, v1::TRACKING_STATE_TRACKING));
  ASSERT_TRUE(log.Write().ok());

  EXPECT_EQ(log.maps(), 3);
  EXPECT_THAT(folder.Read("poses"),
              testing::MatchesRegex("4.0+( [01].0+){7}\n5.0+( [01].0+){7}\n"));
  EXPECT_THAT(folder.Read("covariances"),
              testing::MatchesRegex("4.0+( 0.5){36}\n5.0+( 0.5){36}\n"));
}

}  // namespace
}  // namespace monoslam
