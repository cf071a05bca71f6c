#pragma once

#include <Eigen/Core>
#include <map>
#include <vector>

#include "server/filter/bundle.h"
#include "server/filter/filter.h"

namespace monoslam {

// A filter that starts with no depths commits to whatever its first linearisation suggests. So
// while a map is young, its frames are kept and adjusted all at once, at growing intervals, and the
// result replaces the filter's mean and covariance. Handles anchored landmarks only.
class Startup {
 public:
  // Notes a sighting in the current frame, of a landmark or a candidate.
  void Record(const Filter& filter, LandmarkId id, const Sighting& sighting);

  // Ends the current frame, and adjusts the filter if that is due.
  void EndFrame(double time_s, Filter& filter);

  // Notes an anchor that was made after the last EndFrame.
  void RecordAnchor(AnchorId id);

  bool finished() const { return finished_; }

 private:
  struct Observation {
    Eigen::Vector2d ray;
    Eigen::Matrix2d whitening;
    double row = 0;
  };
  struct Frame {
    double time_s = 0;
    Pose map_from_camera;
    // How fast the scene's middle turned about the camera, since the frame before and to the next.
    Eigen::Vector3d rate_before = Eigen::Vector3d::Zero();
    Eigen::Vector3d rate = Eigen::Vector3d::Zero();
    std::vector<AnchorId> anchors;
    std::map<LandmarkId, Observation> observations;
  };
  struct Track {
    Landmark landmark;  // As last seen, since it may have left the filter.
    int sightings = 0;
  };
  // A Bundle, and what its frames and points stand for.
  struct Problem {
    Bundle bundle;
    BundleFit guess;
    std::vector<Frame*> frames;
    std::map<AnchorId, int> anchor_frames;
    std::vector<LandmarkId> ids;
  };

  bool ImageHasMoved(const Filter& filter) const;
  void ForgetIdlestFrame();
  Problem Assemble(const Filter& filter);
  // Returns the median sigma of the inverse depths.
  double Adjust(Filter& filter);
  static void Restart(const Problem& problem, const BundleFit& fit,
                      const BundleSolver::Uncertainty& uncertainty, Filter& filter);

  std::vector<Frame> frames_;
  Frame current_;
  std::map<LandmarkId, Track> tracks_;
  std::map<LandmarkId, Observation> last_adjusted_;
  int anchors_ = 0;
  int age_frames_ = 0;
  int next_adjustment_ = 1;
  bool finished_ = false;
};

}  // namespace monoslam
