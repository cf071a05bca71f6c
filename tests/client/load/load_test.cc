#include <gmock/gmock.h>

#include "client/camera/recording.h"
#include "client/load/capacity.h"
#include "client/load/clip.h"
#include "client/load/tally.h"

namespace monoslam {
namespace {

TEST(Tally, AStallCountsForEveryFrameThatItHeldUp) {
  // 100 frames, 10 ms apart. Nothing comes until 1 s, and then only the last is answered.
  Tally tally;
  for (int i = 0; i < 100; ++i) tally.Due(i, 0.01 * i);
  tally.Settle(99, FrameFate::kTracked, 1);

  const FrameSummary summary = Summarise(tally.frames());
  EXPECT_EQ(summary.answered, 1);
  EXPECT_EQ(summary.dropped, 99);
  EXPECT_DOUBLE_EQ(summary.tracked_share, 1);
  EXPECT_NEAR(summary.p50_ms, 500, 1e-9);
  EXPECT_NEAR(summary.p99_ms, 990, 1e-9);
  EXPECT_NEAR(summary.max_ms, 1000, 1e-9);
}

TEST(Tally, FramesThatAreNeverAnsweredWaitUntilTheEnd) {
  Tally tally;
  for (int i = 0; i < 3; ++i) tally.Due(i, i);
  tally.Settle(0, FrameFate::kUntracked, 0.1);
  tally.Settle(1, FrameFate::kRefused, 1.1);
  tally.GiveUp(7);

  const FrameSummary summary = Summarise(tally.frames());
  EXPECT_EQ(summary.answered, 1);
  EXPECT_EQ(summary.tracked, 0);
  EXPECT_EQ(summary.refused, 1);
  EXPECT_EQ(summary.dropped, 1);
  EXPECT_DOUBLE_EQ(summary.max_ms, 5000);
}

TEST(Limits, EachIsMissedOnlyBeyondItsValue) {
  LoadResult result;
  result.total = {.answered = 9, .dropped_share = 0.1, .tracked_share = 0.8, .p99_ms = 40};
  EXPECT_THAT(MissedLimits(result, {}), testing::IsEmpty());
  EXPECT_THAT(MissedLimits(result, {40, 0.1, 0.8}), testing::IsEmpty());
  EXPECT_THAT(MissedLimits(result, {39, 0.09, 0.81}), testing::SizeIs(3));
  result.errors = 1;
  EXPECT_THAT(MissedLimits(result, {}), testing::SizeIs(1));
}

TEST(Capacity, IsFoundFromAnyStartInFewTrials) {
  for (int truth = 0; truth <= 70; ++truth) {
    for (const int first : {1, 5, 64}) {
      int trials = 0;
      const auto holds = [&](int sessions) {
        EXPECT_TRUE(sessions >= 1 && sessions <= 64) << sessions;
        ++trials;
        return sessions <= truth;
      };
      EXPECT_EQ(FindCapacity(first, 64, holds).value(), std::min(truth, 64));
      EXPECT_LE(trials, 12);
    }
  }
}

class LetterRecording : public Recording {
 public:
  explicit LetterRecording(std::vector<int64_t> times_ms)
      : Recording({}), times_ms_(std::move(times_ms)) {}

  std::optional<absl::StatusOr<CapturedFrame>> Next() override {
    if (next_ == times_ms_.size()) return std::nullopt;
    const size_t i = next_++;
    return CapturedFrame{i, times_ms_[i] * 1'000'000, std::string(1, static_cast<char>('a' + i))};
  }
  std::string FrameName(uint64_t) const override { return ""; }

 private:
  std::vector<int64_t> times_ms_;
  size_t next_ = 0;
};

TEST(Clip, PlaysToAndFroAtTheRecordingsOwnPace) {
  LetterRecording recording({500, 510, 540});
  const Clip clip = Clip::Read(recording, {}, 60).value();
  std::string played;
  std::vector<int64_t> gaps_ms;
  for (int step = 0; step < 6; ++step) {
    played += clip.Jpeg(step);
    gaps_ms.push_back(clip.GapNs(step) / 1'000'000);
  }
  EXPECT_EQ(played, "abcbab");
  EXPECT_THAT(gaps_ms, testing::ElementsAre(10, 30, 30, 10, 10, 30));

  LetterRecording single({0});
  EXPECT_FALSE(Clip::Read(single, {}, 60).ok());
}

}  // namespace
}  // namespace monoslam
