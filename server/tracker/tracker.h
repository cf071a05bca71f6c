#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "common/geometry/camera.h"
#include "common/image/grey_image.h"
#include "server/tracker/estimate.h"
#include "server/tracker/local_map.h"
#include "server/tracker/map_reporter.h"
#include "server/tracker/options.h"
#include "server/tracker/step_smoother.h"
#include "server/vision/pyramid.h"

namespace monoslam {

// One camera's Mono-SLAM: a frame in, an estimate out. The same frames give the same estimates, bit
// for bit, on one kind of processor. Not thread-safe.
class Tracker {
 public:
  Tracker(Camera camera, const TrackerOptions& options);

  // `time_ns` must increase, and `image` must have the camera's size.
  Estimate Track(int64_t time_ns, const GreyView& image);

  // Forgets the map. The next frame with enough corners starts one under a new id.
  void Reset();

  // Null while there is none.
  LocalMap* map() { return map_.get(); }

 private:
  void AdvanceClock(int64_t time_ns);
  bool StartMap();
  void ReportPose(bool has_motion, Estimate& estimate);
  void ReportMap(Estimate& estimate);

  Camera camera_;
  TrackerOptions options_;
  Pyramid current_;
  Pyramid last_tracked_;

  StepSmoother smoother_;
  std::optional<int64_t> last_time_ns_;
  double time_s_ = 0;

  std::unique_ptr<LocalMap> map_;
  uint32_t map_id_ = 0;
  LandmarkId next_landmark_id_ = 1;
  MapReporter reporter_;

  bool was_tracking_ = false;
  Pose odom_from_camera_;
};

}  // namespace monoslam
