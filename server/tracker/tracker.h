#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "common/geometry/camera.h"

#include "common/image/grey_image.h"
#include "server/tracker/estimate.h"
#include "server/tracker/local_map.h"
#include "server/tracker/map_reporter.h"
#include "server/tracker/metres.h"
#include "server/tracker/options.h"
#include "server/tracker/step_smoother.h"
#include "server/vision/mask.h"
#include "server/vision/pyramid.h"

namespace monoslam {

// One camera's Mono-SLAM: a frame in, an estimate out. The same frames give the same estimates, bit
// for bit, on one kind of processor. Not thread-safe.
class Tracker {
 public:
  Tracker(Camera camera, const TrackerOptions& options, Mask mask = {}, MetricSetup metric = {});

  // `time_ns` must increase, and `image` must have the camera's size.
  Estimate Track(int64_t time_ns, const GreyView& image,
                 const std::optional<Pose>& odometry_from_base = {});

  // Forgets the map. The next frame with enough corners starts one under a new id.
  void Reset();

  // The steps of Track, for a caller with a larger map of its own. Follow begins a frame, and says
  // whether the filter found itself in it. Report ends it.
  bool Follow(int64_t time_ns, const GreyView& image, const std::optional<Pose>& odometry_from_base,
              const Recall& recall = {});
  // Whether it is time to start another map.
  bool HasGivenUp() const;
  // These replace the filter by one that starts in this frame, unless it has too few corners. The
  // second takes the seeds' depths as known.
  bool StartMap();
  bool Resume(std::span<const Seed> seeds);
  // Beacons and odometry move the placement too, and may overrule this.
  void Place(const Placement& placement);
  // Whether they have given the map another frame or unit in this frame.
  bool reframed() const { return reframed_; }
  Estimate Report();

  // Keeps new ids clear of those of an existing map.
  void ReserveIds(uint32_t last_map_id, LandmarkId last_landmark_id);

  // Null while there is none.
  LocalMap* map() { return map_.get(); }
  const LocalMap* map() const { return map_.get(); }
  const Placement& placement() const { return placement_; }
  const Camera& camera() const { return camera_; }
  const TrackerOptions& options() const { return options_; }
  FramePair frames() const {
    return {current_, last_tracked_, mask_, time_s_, smoother_.period_s()};
  }

 private:
  void AdvanceClock(int64_t time_ns);
  bool Replace(std::span<const Seed> seeds);
  void MeasureMetres();
  void ReportPose(Estimate& estimate);
  void ReportMap(Estimate& estimate);

  Camera camera_;
  TrackerOptions options_;
  Mask mask_;
  Pyramid current_;
  Pyramid last_tracked_;

  StepSmoother smoother_;
  std::optional<int64_t> last_time_ns_;
  double time_s_ = 0;

  std::unique_ptr<LocalMap> map_;
  Placement placement_;
  uint32_t last_map_id_ = 0;
  LandmarkId next_landmark_id_ = 1;
  MapReporter reporter_;
  Metres metres_;

  // Of the current frame. It has motion if the same filter tracked the frame before too.
  bool tracking_ = false;
  bool has_motion_ = false;
  bool reframed_ = false;
  std::optional<Pose> odometry_from_base_;
  Pose odom_from_camera_;
};

}  // namespace monoslam
