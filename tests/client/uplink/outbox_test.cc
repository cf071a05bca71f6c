#include "client/uplink/outbox.h"

#include <gtest/gtest.h>

#include <set>

#include "client/uplink/backoff.h"

namespace monoslam {
namespace {

// A camera at 30 Hz behind a link with an endless queue, in simulated milliseconds. A frame takes
// `frame_ms` at full quality, and a third of that at the lowest.
class SimulatedLink {
 public:
  struct Result {
    double answered_share = 0;
    int worst_age_ms = 0;
    int quality_cut = 0;
  };

  Result Run(int seconds, int frame_ms, int round_trip_ms) {
    Result result;
    for (const int end = now_ + 1000 * seconds; now_ < end; ++now_) {
      const Outbox::Time time{std::chrono::milliseconds(now_)};
      if (now_ % 33 == 0) outbox_.Add({0, now_, std::string(90 - outbox_.quality_cut(), 0)}, true);
      for (; !answers_.empty() && answers_.front() <= now_; answers_.pop_front()) {
        const int age_ms = now_ - static_cast<int>(outbox_.Answer(time, 0)->frame.time_ns);
        result.worst_age_ms = std::max(result.worst_age_ms, age_ms);
        result.answered_share += 0.033 / seconds;
      }
      if (const CapturedFrame* const frame = outbox_.Depart(time)) {
        free_at_ = std::max(free_at_, now_) + frame_ms * static_cast<int>(frame->jpeg.size()) / 90;
        answers_.push_back(free_at_ + round_trip_ms);
      }
    }
    result.quality_cut = outbox_.quality_cut();
    return result;
  }

 private:
  Outbox outbox_{/*lossless=*/false, 8};
  std::deque<int> answers_;
  int now_ = 0;
  int free_at_ = 0;
};

TEST(Outbox, AtHalfTheBandwidthQualityGivesWayAndComesBackLater) {
  SimulatedLink link;
  EXPECT_EQ(link.Run(5, 5, 10).quality_cut, 0);
  EXPECT_LT(link.Run(5, 66, 10).worst_age_ms, 400);
  const SimulatedLink::Result settled = link.Run(60, 66, 10);
  EXPECT_LT(settled.worst_age_ms, 250);
  EXPECT_GT(settled.answered_share, 0.9);
  EXPECT_EQ(link.Run(15, 5, 10).quality_cut, 0);
}

TEST(Outbox, OnAVerySlowLinkAFrameWaitsBehindAtMostOneOther) {
  SimulatedLink link;
  link.Run(10, 600, 10);
  EXPECT_LT(link.Run(60, 600, 10).worst_age_ms, 2 * 200 + 10 + 33);
}

TEST(Outbox, AnOutageCostsNoQuality) {
  EXPECT_EQ(SimulatedLink().Run(10, 5, 60'000).quality_cut, 0);
}

TEST(Outbox, DistanceAloneCostsNeitherFramesNorQuality) {
  SimulatedLink link;
  link.Run(5, 5, 10);
  link.Run(20, 5, 200);
  const SimulatedLink::Result far = link.Run(10, 5, 200);
  EXPECT_GT(far.answered_share, 0.99);
  EXPECT_EQ(far.quality_cut, 0);
}

TEST(Backoff, PausesGrowToTwoSecondsAndDifferBetweenRobots) {
  std::set<absl::Duration> pauses;
  for (int robot = 0; robot < 10; ++robot) {
    Backoff backoff;
    EXPECT_LE(backoff.Next(), absl::Milliseconds(100));
    for (int i = 0; i < 20; ++i) backoff.Next();
    pauses.insert(backoff.Next());
  }
  EXPECT_GT(pauses.size(), 5);
  EXPECT_GE(*pauses.begin(), absl::Seconds(1));
  EXPECT_LE(*pauses.rbegin(), absl::Seconds(2));
}

}  // namespace
}  // namespace monoslam
