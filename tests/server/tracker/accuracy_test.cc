#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <random>

#include "common/geometry/rotation.h"
#include "tests/server/tracker/film.h"

namespace monoslam {
namespace {

// Standing still would score 29% of a straight path.
void ExpectTrackedWithin(double percent_of_path, const Film& film, const Settings& settings = {}) {
  const std::vector<Estimate> estimates = TrackFilm(film, settings);
  ASSERT_EQ(FramesInFirstMap(estimates), film.shots.size());
  EXPECT_LT(ErrorOf(film, estimates).AtePercentOfPath().value(), percent_of_path);
}

double TurnErrorRad(const Film& film, const std::vector<Estimate>& estimates, size_t frame) {
  return LogRotation(estimates[frame].map_from_camera.rotation.transpose() *
                     FirstFromCamera(film, frame).rotation)
      .norm();
}

// The scene is about one unit away, and a pixel is 0.004 rad.
void ExpectOnlyTurning(const Eigen::Vector3d& rate) {
  sim::Scene scene = SmallRoom();
  scene.path = sim::SteadyPath(scene.path(0), {0, 0, 0}, rate);
  const Film film = Shoot(scene, 60);
  const std::vector<Estimate> estimates = TrackFilm(film);
  ASSERT_EQ(FramesInFirstMap(estimates), film.shots.size());
  for (size_t i = 0; i < estimates.size(); ++i) {
    ASSERT_LT(TurnErrorRad(film, estimates, i), 0.01) << "frame " << i;
    ASSERT_LT(estimates[i].map_from_camera.translation.norm(), 0.01) << "frame " << i;
  }
}

TEST(Accuracy, AWalkRoundTheTableIsWithinOnePercentOfItsPath) {
  ExpectTrackedWithin(1, Shoot(SmallRoom(), 120));
}

TEST(Accuracy, PoseAndVelocityHaveTheFirstCamerasAxesWithoutAlignment) {
  sim::Scene scene = SmallRoom();
  const Eigen::Vector3d rate(0, -0.15, 0);
  scene.path = sim::SteadyPath(scene.path(0), {0.3, 0, 0}, rate);
  const Film film = Shoot(scene, 45);
  const std::vector<Estimate> estimates = TrackFilm(film);
  const Estimate& last = estimates.back();
  EXPECT_GT(last.map_from_camera.translation.normalized().dot(
                FirstFromCamera(film, 44).translation.normalized()),
            0.99);
  EXPECT_LT(TurnErrorRad(film, estimates, 44), 0.01);
  EXPECT_GT(last.velocity.head<3>().normalized().x(), 0.95);
  EXPECT_LT((last.velocity.tail<3>() - rate).norm(), 0.05);
}

TEST(Accuracy, ACameraAtRestStaysAtRest) { ExpectOnlyTurning({0, 0, 0}); }

TEST(Accuracy, APanningCameraInventsNoTranslation) { ExpectOnlyTurning({0, 0.3, 0}); }

TEST(Accuracy, ARollingCameraInventsNoTranslation) { ExpectOnlyTurning({0, 0, 0.6}); }

TEST(Accuracy, ACarThatIsAlreadyAtSpeedIsTracked) {
  sim::Scene scene = sim::StreetScene(/*seed=*/1);
  scene.sensor.calibration = ScaleCalibration(scene.sensor.calibration, 320, 180);
  scene.sensor.exposure_s = 0;
  ExpectTrackedWithin(2, Shoot(scene, 30));
}

TEST(Accuracy, RepeatedImagesAreTracked) {
  Film film = Shoot(SmallRoom(), 60);
  for (size_t i = 5; i < film.shots.size(); i += 6) {
    film.shots[i].image = film.shots[i - 1].image;
    film.shots[i].world_from_camera = film.shots[i - 1].world_from_camera;
  }
  ExpectTrackedWithin(2, film);
}

TEST(Accuracy, DroppedFramesAndJitteredTimesAreTracked) {
  Film film = Shoot(SmallRoom(), 75);
  std::mt19937 random(1);
  std::erase_if(film.shots, [&](const Shot&) { return random() % 3 == 0; });
  for (Shot& shot : film.shots) shot.time_ns += static_cast<int64_t>(random() % 12'000'000);
  ExpectTrackedWithin(2, film);
}

TEST(Accuracy, TenFramesASecondAreTracked) {
  sim::Scene scene = SmallRoom();
  scene.sensor.frames_per_s = 10;
  ExpectTrackedWithin(2, Shoot(scene, 40));
}

TEST(Accuracy, JumpsOfExposureAreTracked) {
  sim::Scene scene = SmallRoom();
  scene.sensor.gain = [](double time_s) { return static_cast<int>(time_s * 2) % 2 == 0 ? 1 : 0.5; };
  ExpectTrackedWithin(2, Shoot(scene, 50));
}

TEST(Accuracy, TheShuttersReadoutTimeIsFound) {
  for (const double readout_s : {0.0, 0.03}) {
    sim::Scene scene = SmallRoom();
    scene.path = sim::Shaken(scene.path, 0.01, 0.04, 10, /*seed=*/2);
    scene.sensor.readout_s = readout_s;
    const Film film = Shoot(scene, 75);
    Tracker tracker = MakeTracker(film);
    for (const Shot& shot : film.shots) ASSERT_EQ(Show(shot, tracker).map_id, 1);
    EXPECT_NEAR(tracker.map()->filter().state().camera.sensor(0), readout_s, 0.005);
  }
}

TEST(Accuracy, EveryLensModelIsTracked) {
  const std::vector<std::pair<LensModel, std::vector<double>>> lenses = {
      {LensModel::kPinhole, {}},
      {LensModel::kDavison, {0.23}},
      {LensModel::kRadial, {-0.28, 0.07}},
      {LensModel::kPlumbBob, {-0.3, 0.1, 0.002, -0.001, 0.01}},
      {LensModel::kRational, {0.19, -0.02, -6e-4, 5e-4, -2e-4, 0.54, -0.03, 0.01}},
      {LensModel::kEquidistant, {-0.002, 0.024, -0.036, 0.02}}};
  sim::Scene scene = SmallRoom();
  for (const auto& [model, distortion] : lenses) {
    SCOPED_TRACE(LensModelName(model));
    scene.sensor.calibration.model = model;
    scene.sensor.calibration.distortion = distortion;
    ExpectTrackedWithin(2, Shoot(scene, 40));
  }
}

TEST(Accuracy, APortraitImageOfOddSizeIsTracked) {
  sim::Scene scene = SmallRoom();
  scene.sensor.calibration = {LensModel::kPinhole, 211, 317, 240, 240, 105, 158, {}};
  ExpectTrackedWithin(2, Shoot(scene, 40));
}

TEST(Accuracy, TheThesisPresetTracksAndMakesXyzLandmarks) {
  const Film film = Shoot(SmallRoom(), 150);
  const std::vector<Estimate> estimates = TrackFilm(film, {{"preset", "thesis"}});
  ASSERT_EQ(FramesInFirstMap(estimates), film.shots.size());
  EXPECT_LT(ErrorOf(film, estimates).AtePercentOfPath().value(), 5);
  EXPECT_TRUE(std::ranges::any_of(estimates, [](const Estimate& estimate) {
    return std::ranges::count(estimate.map_changes.moved, LandmarkKind::kXyz, &MapLandmark::kind);
  }));
}

}  // namespace
}  // namespace monoslam
