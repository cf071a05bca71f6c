#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <map>
#include <set>

#include "server/filter/landmark_forms.h"
#include "tests/server/tracker/film.h"
#include "tests/support/matrix_near.h"

namespace monoslam {
namespace {

constexpr int kMishap = 30;

Film CoveredFor(int covered, int frames) {
  Film film = Shoot(SmallRoom(), frames);
  for (int i = kMishap; i < kMishap + covered; ++i) film.shots[i].image = GreyImage(320, 240);
  return film;
}

// The camera is suddenly on the other side of the table.
Film Kidnapped() {
  sim::Scene scene = SmallRoom();
  const double lap_s = scene.frames / scene.sensor.frames_per_s;
  scene.path = [lap_s, path = scene.path](double time_s) {
    return path(time_s < (kMishap - 0.5) / 30 ? time_s : time_s + lap_s / 2);
  };
  return Shoot(scene, 80);
}

TEST(Loss, NoMapStartsOnBlackFrames) {
  Film film = Shoot(SmallRoom(), 4);
  film.shots[0].image = film.shots[1].image = GreyImage(320, 240);
  const std::vector<Estimate> estimates = TrackFilm(film);
  EXPECT_EQ(estimates[1].state, TrackingState::kInitializing);
  EXPECT_EQ(estimates[1].map_id, 0);
  EXPECT_EQ(FramesInFirstMap(estimates), 2);
}

TEST(Loss, ABrieflyCoveredLensIsLostAndThenFindsTheSameMap) {
  const Film film = CoveredFor(5, 60);
  const std::vector<Estimate> estimates = TrackFilm(film);
  for (int i = kMishap; i < kMishap + 5; ++i) EXPECT_EQ(estimates[i].state, TrackingState::kLost);
  EXPECT_GE(FramesInFirstMap(estimates), 52);
  EXPECT_LT(ErrorOf(film, estimates).AtePercentOfPath().value(), 2);
}

TEST(Loss, AJumpToAnotherPlaceIsLostAndThenStartsANewMap) {
  const std::vector<Estimate> estimates = TrackFilm(Kidnapped());
  EXPECT_EQ(estimates[kMishap].state, TrackingState::kLost);
  EXPECT_EQ(FramesInFirstMap(estimates), kMishap);
  EXPECT_EQ(estimates.back().state, TrackingState::kTracking);
  EXPECT_EQ(estimates.back().map_id, 2);
}

TEST(Loss, OdometryIsTheChainOfMotionsAndDoesNotJumpToANewMap) {
  const std::vector<Estimate> estimates = TrackFilm(Kidnapped());
  ASSERT_EQ(estimates.back().map_id, 2);
  Pose chain;
  for (size_t i = 1; i < estimates.size(); ++i) {
    const Estimate& estimate = estimates[i];
    if (estimate.state != TrackingState::kTracking) continue;
    SCOPED_TRACE(i);
    ASSERT_EQ(estimate.has_motion, estimates[i - 1].state == TrackingState::kTracking);
    if (estimate.has_motion) chain = chain * estimate.previous_from_camera;
    // The true step is under a hundredth of the scene's distance.
    ASSERT_LT(estimate.previous_from_camera.translation.norm(), 0.03);
    ASSERT_TRUE(MatrixNear(estimate.odom_from_camera.translation, chain.translation, 1e-9));
    ASSERT_TRUE(MatrixNear(estimate.odom_from_camera.rotation, chain.rotation, 1e-9));
  }
}

TEST(Loss, MapChangesAddUpToTheFiltersLandmarksAcrossMaps) {
  const Film film = Kidnapped();
  Tracker tracker = MakeTracker(film);
  std::map<uint64_t, MapLandmark> copy;
  std::set<uint64_t> ever;
  for (const Shot& shot : film.shots) {
    const Estimate estimate = Show(shot, tracker);
    for (const uint64_t id : estimate.map_changes.removed) ASSERT_EQ(copy.erase(id), 1);
    for (const MapLandmark& added : estimate.map_changes.added) {
      ASSERT_TRUE(ever.insert(added.id).second);
      copy[added.id] = added;
    }
    for (const MapLandmark& moved : estimate.map_changes.moved) copy.at(moved.id) = moved;
    ASSERT_EQ(copy.size(), estimate.landmarks);
    const State& state = tracker.map()->filter().state();
    for (const auto& [id, landmark] : copy) ASSERT_FALSE(state.landmarks.at(id).is_candidate());
  }
  EXPECT_GT(ever.size(), copy.size());

  // Small moves are held back, so a position may lag by a part of its sigma.
  const Filter& filter = tracker.map()->filter();
  const auto current = std::ranges::count_if(copy, [&](const auto& entry) {
    const auto& [id, shown] = entry;
    const LandmarkPosition now =
        Locate(filter.state(), filter.covariance(), filter.state().landmarks.at(id), 100);
    return (shown.position_in_map - now.position_in_map).norm() <
           3 * std::sqrt(shown.covariance.trace());
  });
  EXPECT_GT(current, 0.9 * static_cast<double>(copy.size()));
}

TEST(Loss, ResetStartsANewMapAndRemovesTheOldLandmarks) {
  const Film film = Shoot(SmallRoom(), 2);
  Tracker tracker = MakeTracker(film);
  const Estimate before = Show(film.shots[0], tracker);
  tracker.Reset();
  const Estimate after = Show(film.shots[1], tracker);
  EXPECT_EQ(after.map_id, 2);
  EXPECT_FALSE(after.has_motion);
  EXPECT_EQ(after.map_changes.removed.size(), before.landmarks);
}

// Tracks a film, with one landmark's variance multiplied by `factor` before frame 50.
std::vector<Estimate> TrackWithDamage(const Film& film, double factor) {
  Tracker tracker = MakeTracker(film);
  std::vector<Estimate> estimates;
  for (const Shot& shot : film.shots) {
    if (estimates.size() == 50) {
      Filter& filter = tracker.map()->mutable_filter();
      const int at = filter.covariance().offset(filter.state().landmarks.begin()->second.block);
      filter.mutable_covariance().matrix()(at, at) *= factor;
    }
    estimates.push_back(Show(shot, tracker));
  }
  return estimates;
}

TEST(Damage, ANegativeVarianceIsRepairedOnceAndTrackingGoesOn) {
  const Film film = Shoot(SmallRoom(), 65);
  const std::vector<Estimate> estimates = TrackWithDamage(film, -1);
  EXPECT_TRUE(estimates[50].repaired);
  EXPECT_EQ(std::ranges::count_if(estimates, &Estimate::repaired), 1);
  ASSERT_EQ(FramesInFirstMap(estimates), film.shots.size());
  EXPECT_LT(ErrorOf(film, estimates).AtePercentOfPath().value(), 2);
}

TEST(Damage, ACovarianceThatIsNotFiniteGivesWayToANewMap) {
  const std::vector<Estimate> estimates =
      TrackWithDamage(Shoot(SmallRoom(), 55), std::numeric_limits<double>::quiet_NaN());
  EXPECT_EQ(FramesInFirstMap(estimates), 50);
  EXPECT_EQ(estimates.back().map_id, 2);
  EXPECT_EQ(estimates.back().state, TrackingState::kTracking);
  for (const Estimate& estimate : estimates) EXPECT_TRUE(estimate.pose_covariance.allFinite());
}

}  // namespace
}  // namespace monoslam
