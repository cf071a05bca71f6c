#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "common/evaluation/trajectory_error.h"
#include "common/sim/simulator.h"
#include "server/tracker/tracker.h"

namespace monoslam {

using Settings = std::vector<std::pair<std::string, std::string>>;

struct Shot {
  int64_t time_ns = 0;
  GreyImage image;
  Pose world_from_camera;
};

struct Film {
  Camera camera;
  std::vector<Shot> shots;
};

// Without blur, which would multiply the time to render.
inline sim::Scene SmallRoom() {
  sim::Scene scene = sim::RoomScene(/*seed=*/1);
  scene.sensor.calibration = ScaleCalibration(scene.sensor.calibration, 320, 240);
  scene.sensor.exposure_s = 0;
  return scene;
}

inline Film Shoot(sim::Scene scene, int frames, int first = 0) {
  const sim::Simulator simulator = sim::Simulator::Create(std::move(scene)).value();
  Film film{simulator.camera(), {}};
  for (int i = first; i < first + frames; ++i) {
    film.shots.push_back({simulator.TimeNs(i), simulator.Render(i), simulator.WorldFromCamera(i)});
  }
  return film;
}

inline Tracker MakeTracker(const Film& film, const Settings& settings = {}) {
  return {film.camera, ParseTrackerOptions(settings).value()};
}

inline Estimate Show(const Shot& shot, Tracker& tracker) {
  return tracker.Track(shot.time_ns, shot.image.view());
}

inline std::vector<Estimate> TrackFilm(const Film& film, const Settings& settings = {}) {
  Tracker tracker = MakeTracker(film, settings);
  std::vector<Estimate> estimates;
  estimates.reserve(film.shots.size());
  for (const Shot& shot : film.shots) estimates.push_back(Show(shot, tracker));
  return estimates;
}

inline size_t FramesInFirstMap(const std::vector<Estimate>& estimates) {
  return std::ranges::count_if(estimates, [](const Estimate& estimate) {
    return estimate.state == TrackingState::kTracking && estimate.map_id == 1;
  });
}

// Of the frames that have a pose.
inline TrajectoryError ErrorOf(const Film& film, const std::vector<Estimate>& estimates) {
  Trajectory estimated;
  Trajectory truth;
  for (size_t i = 0; i < estimates.size(); ++i) {
    const Shot& shot = film.shots[i];
    truth.push_back({shot.time_ns, shot.world_from_camera});
    if (estimates[i].state == TrackingState::kTracking) {
      estimated.push_back({shot.time_ns, estimates[i].map_from_camera});
    }
  }
  return CompareTrajectories(estimated, truth).value();
}

// The truth of a frame in the first map's axes, in metres.
inline Pose FirstFromCamera(const Film& film, size_t frame) {
  return film.shots[0].world_from_camera.Inverse() * film.shots[frame].world_from_camera;
}

}  // namespace monoslam
