#include "server/session/feed.h"

#include <gmock/gmock.h>

namespace monoslam {
namespace {

ArrivedFrame Numbered(uint64_t number) {
  ArrivedFrame arrived;
  arrived.frame.set_number(number);
  return arrived;
}

void CompleteOpening(Feed& feed) {
  feed.Answer({});
  ASSERT_TRUE(feed.PopResponse());
}

TEST(Feed, ADropIsAnsweredAfterTheFrameThatIsUnderWay) {
  Feed feed(/*lossless=*/false, [] {});
  CompleteOpening(feed);
  feed.Push(Numbered(1));
  feed.TakeFrame();
  EXPECT_FALSE(feed.Push(Numbered(2)));
  EXPECT_TRUE(feed.Push(Numbered(3)));
  EXPECT_FALSE(feed.PopResponse());

  v1::TrackResponse answer;
  answer.mutable_estimate()->set_frame_number(1);
  feed.Answer(answer);
  EXPECT_EQ(feed.PopResponse().value().estimate().frame_number(), 1);
  EXPECT_EQ(feed.PopResponse().value().skipped().frame_number(), 2);
  EXPECT_EQ(feed.TakeFrame().value().frame.number(), 3);
}

TEST(Feed, ASenderThatReadsNoAnswersIsHeldBack) {
  for (const bool lossless : {false, true}) {
    Feed feed(lossless, [] {});
    CompleteOpening(feed);
    for (int i = 0; i < 1000 && feed.HasRoom(); ++i) {
      feed.Push(Numbered(i));
      feed.TakeFrame();
      feed.Answer({});
    }
    EXPECT_FALSE(feed.HasRoom());
    feed.PopResponse();
    EXPECT_TRUE(feed.HasRoom());
  }
}

TEST(Feed, AClosedFeedEndsOnlyAfterItsLastAnswer) {
  Feed feed(/*lossless=*/true, [] {});
  CompleteOpening(feed);
  feed.Push(Numbered(1));
  feed.Close();
  EXPECT_FALSE(feed.Outcome());
  feed.TakeFrame();
  feed.Answer({});
  EXPECT_FALSE(feed.Outcome());
  feed.PopResponse();
  EXPECT_EQ(feed.Outcome(), absl::OkStatus());
}

}  // namespace
}  // namespace monoslam
