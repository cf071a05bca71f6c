#include "server/session/frame_clock.h"

#include <gmock/gmock.h>

#include <limits>
#include <random>
#include <vector>

namespace monoslam {
namespace {

using testing::ElementsAre;

constexpr int64_t kStale = -1;

// In milliseconds.
std::vector<int64_t> TrackerTimes(FrameClock& clock, const std::vector<int64_t>& stamps) {
  std::vector<int64_t> times;
  for (const int64_t stamp : stamps) {
    const std::optional<FrameClock::Tick> tick = clock.Advance(stamp * 1'000'000);
    times.push_back(tick ? tick->time_ns / 1'000'000 : kStale);
  }
  return times;
}

std::vector<int64_t> TrackerTimes(const std::vector<int64_t>& stamps) {
  FrameClock clock;
  return TrackerTimes(clock, stamps);
}

TEST(FrameClock, UnevenStepsAreKeptExactly) {
  EXPECT_THAT(TrackerTimes({5000, 5033, 5034, 6500}), ElementsAre(0, 33, 34, 1500));
}

TEST(FrameClock, ARepeatedStampIsAlwaysStale) {
  EXPECT_THAT(TrackerTimes({0, 0, 0, 0, 0, 10}),
              ElementsAre(0, kStale, kStale, kStale, kStale, 10));
}

TEST(FrameClock, OvertakenFramesAreDroppedAlone) {
  EXPECT_THAT(TrackerTimes({10, 40, 20, 30, 40, 50}),
              ElementsAre(0, 30, kStale, kStale, kStale, 40));
}

TEST(FrameClock, AClockThatIsSetBackIsFollowed) {
  EXPECT_THAT(TrackerTimes({9000, 9010, 20, 30, 40, 50}),
              ElementsAre(0, 10, kStale, kStale, 40, 50));
}

TEST(FrameClock, AJumpForwardsCountsAsOneStep) {
  EXPECT_THAT(TrackerTimes({0, 10, 3'600'000, 3'600'010}), ElementsAre(0, 10, 20, 30));
}

TEST(FrameClock, OneWildStampCostsNoFrame) {
  EXPECT_THAT(TrackerTimes({0, 10, 3'600'000, 30, 40}), ElementsAre(0, 10, 20, 30, 40));
}

TEST(FrameClock, ASlowCameraKeepsItsOwnSteps) {
  EXPECT_THAT(TrackerTimes({0, 5000, 10000, 15000}), ElementsAre(0, 33, 5033, 10033));
}

TEST(FrameClock, ANewStreamMayBringAnEarlierClockOrGoOnWithTheOld) {
  FrameClock clock;
  TrackerTimes(clock, {9000, 9010});
  clock.ExpectNewClock();
  EXPECT_THAT(TrackerTimes(clock, {9110, 9120}), ElementsAre(110, 120));
  clock.ExpectNewClock();
  EXPECT_THAT(TrackerTimes(clock, {0, 10, 5}), ElementsAre(130, 140, kStale));
}

TEST(FrameClock, TimeIncreasesWhateverTheStamps) {
  constexpr int64_t kMax = std::numeric_limits<int64_t>::max();
  const std::vector<int64_t> bases = {0, 3'000'000'000, -kMax - 1, kMax - 100};
  std::mt19937 random(2);
  FrameClock clock;
  int64_t last_ns = -1;
  int accepted = 0;
  for (int i = 0; i < 20000; ++i) {
    if (random() % 50 == 0) clock.ExpectNewClock();
    const int64_t base = bases[random() % bases.size()];
    const auto tick = clock.Advance(base + static_cast<int64_t>(random() % 100));
    if (!tick) continue;
    ASSERT_GT(tick->time_ns, last_ns);
    last_ns = tick->time_ns;
    ++accepted;
  }
  EXPECT_GT(accepted, 2000);
}

}  // namespace
}  // namespace monoslam
