#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <vector>

#include "server/filter/survey.h"
#include "server/tracker/beacon_roster.h"
#include "server/tracker/placement.h"

namespace monoslam {

// Puts a map into the beacons' frame, from the points of the first frame or from a tag, and then
// keeps it there.
class BeaconFinder {
 public:
  BeaconFinder(Beacons beacons, const BeaconOptions& options)
      : beacons_(std::move(beacons)), options_(options), roster_(options) {}

  // For each tracked frame. `placement` is the frame that a world gets from a tag without a pose.
  void Measure(const FramePair& frames, const Placement& placement, LocalMap& map);
  // For every frame. After the first, the points' pixels are of no use.
  void EndFrame() { beacons_.points.clear(); }

  // Before the filter is replaced, or its world moved or removed.
  void Withdraw(LocalMap& map);

  // Whether it sets the world anew in each frame, until it has enough parallax.
  bool is_surveying() const { return survey_ && survey_->is_provisional; }
  // How many corners of such a survey, of beacons with known positions, the last frame showed.
  int surveyed_corners() const { return surveyed_corners_; }
  bool IsInBeaconFrame(uint32_t map_id) const { return framed_maps_.contains(map_id); }
  const std::set<int>& rejected_tags() const { return rejected_tags_; }

 private:
  struct Sighted {
    BeaconRoster::Group group = BeaconRoster::kPoints;
    std::vector<BeaconPoint> points;
    std::vector<Feature> features;
    bool gives_frame = true;
  };
  struct Surveying {
    Sighted sighted;
    Survey survey;
    bool is_provisional = false;
  };

  void LookForTags(const FramePair& frames, uint32_t map_id, LocalMap& map);
  void BeginSurvey(Sighted sighted, const FramePair& frames, LocalMap& map);
  void GoOnSurveying(const Placement& placement, LocalMap& map);
  void EndSurvey(LocalMap& map);

  Beacons beacons_;
  BeaconOptions options_;
  BeaconRoster roster_;
  std::optional<Surveying> survey_;
  std::set<uint32_t> framed_maps_;
  std::set<int> rejected_tags_;
  double unchecked_way_m_ = 0;
  int frames_to_next_look_ = 0;
  int surveyed_corners_ = 0;
};

// Whether some pose of this camera sees the points at their pixels. If not, says by how much.
absl::Status CheckPointsFit(const Camera& camera, std::span<const BeaconPoint> points,
                            const BeaconOptions& options);

}  // namespace monoslam
