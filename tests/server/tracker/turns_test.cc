#include "server/tracker/turns.h"

#include <gmock/gmock.h>

#include "tests/server/tracker/film.h"

namespace monoslam {
namespace {

TEST(Turns, GoToTheMostUrgentAndToAllThatTheLastFrameMissed) {
  State state;
  Features features;
  const auto add = [&](LandmarkId id, double seen_s, double urgency, Block block) {
    state.landmarks[id].block = block;
    features[id].seen_s = seen_s;
    features[id].urgency = urgency;
  };
  add(1, 7, 1, Block{1});
  add(2, 7, 5, Block{2});
  add(3, 6, 0, Block{3});
  add(4, 7, 9, Block::kNone);
  add(5, 7, 3, Block{5});
  const Turns turns = TakeTurns(state, features, 7, 2);
  EXPECT_THAT(turns.now, testing::ElementsAre(2, 3, 5));
  EXPECT_THAT(turns.waiting, testing::ElementsAre(1));
}

TEST(Quality, BuysMoreMatchesAndEachLevelTracksTheRoom) {
  const Film film = Shoot(SmallRoom(), 80);
  size_t searched = 0;
  for (const char* quality : {"fast", "default", "accurate"}) {
    const std::vector<Estimate> estimates = TrackFilm(film, {{"quality", quality}});
    EXPECT_GT(estimates.back().searches.size(), searched) << quality;
    searched = estimates.back().searches.size();
    EXPECT_EQ(FramesInFirstMap(estimates), film.shots.size()) << quality;
    EXPECT_LT(ErrorOf(film, estimates).AtePercentOfPath().value(), 2) << quality;
  }
  EXPECT_EQ(ParseTrackerOptions({{"landmarks.target", "33"}, {"quality", "fast"}})->roster.target,
            33);
  EXPECT_THAT(ParseTrackerOptions({{"quality", "best"}}).status().ToString(),
              testing::HasSubstr("fast, default, accurate"));
}

}  // namespace
}  // namespace monoslam
