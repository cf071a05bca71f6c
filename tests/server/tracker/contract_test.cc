#include <gtest/gtest.h>

#include <random>

#include "tests/server/tracker/film.h"

namespace monoslam {
namespace {

TEST(Contract, TwoTrackersGiveTheSameBitsForTheSameFrames) {
  const Film film = Shoot(SmallRoom(), 50);
  const std::vector<Estimate> first = TrackFilm(film);
  const std::vector<Estimate> second = TrackFilm(film);
  ASSERT_EQ(FramesInFirstMap(first), film.shots.size());
  for (size_t i = 0; i < first.size(); ++i) {
    ASSERT_EQ(first[i].map_from_camera.translation, second[i].map_from_camera.translation);
    ASSERT_EQ(first[i].map_from_camera.rotation, second[i].map_from_camera.rotation);
    ASSERT_EQ(first[i].pose_covariance, second[i].pose_covariance);
    ASSERT_EQ(first[i].landmarks, second[i].landmarks);
  }
}

TEST(Contract, TheStateStaysWithinItsBoundsWhileTheViewChanges) {
  sim::Scene scene = SmallRoom();
  scene.path = sim::SteadyPath(scene.path(0), {0.2, 0, 0}, {0, 0.7, 0.2});
  const Film film = Shoot(scene, 70);
  for (const auto& [key, value] :
       Settings{{"preset", "default"}, {"preset", "thesis"}, {"landmarks.xyz_linearity", "1"}}) {
    SCOPED_TRACE(testing::Message() << key << "=" << value);
    Tracker tracker =
        MakeTracker(film, {{key, value}, {"filter.max_states", "200"}, {"landmarks.max", "70"}});
    size_t added = 0;
    for (const Shot& shot : film.shots) {
      const Estimate estimate = Show(shot, tracker);
      added += estimate.map_changes.added.size();
      ASSERT_LE(estimate.landmarks, 70);
      ASSERT_LE(tracker.map()->filter().covariance().dimension(), 200);
    }
    EXPECT_GT(added, 40);
  }
}

TEST(Contract, AHealthyRunNeedsNoRepair) {
  const Film film = Shoot(SmallRoom(), 60);
  for (const char* preset : {"default", "thesis"}) {
    EXPECT_EQ(std::ranges::count_if(TrackFilm(film, {{"preset", preset}}), &Estimate::repaired), 0)
        << preset;
  }
}

TEST(Contract, FramesOfFreshNoiseAreNeverTrackedFromOneToTheNext) {
  Film film = Shoot(SmallRoom(), 20);
  std::mt19937 random(1);
  for (Shot& shot : film.shots) std::generate_n(shot.image.row(0), 320 * 240, std::ref(random));
  EXPECT_EQ(std::ranges::count_if(TrackFilm(film), &Estimate::has_motion), 0);
}

TEST(Contract, StepsOfANanosecondOrADayLeaveTheEstimateFinite) {
  Film film = Shoot(SmallRoom(), 12);
  for (const int64_t step_ns : {int64_t{1}, int64_t{86'400'000'000'000}}) {
    for (int i = 0; i < std::ssize(film.shots); ++i) film.shots[i].time_ns = i * step_ns;
    for (const Estimate& estimate : TrackFilm(film)) {
      ASSERT_TRUE(estimate.pose_covariance.allFinite()) << step_ns;
      ASSERT_TRUE(estimate.velocity.allFinite()) << step_ns;
    }
  }
}

}  // namespace
}  // namespace monoslam
