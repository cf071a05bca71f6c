#pragma once

#include <set>
#include <utility>

#include "server/filter/state.h"
#include "server/mapping/keyframe_map.h"
#include "server/tracker/estimate.h"

namespace monoslam {

// Adds the keyframe map to the filter's changes. A point has the id of the landmark that it was
// made from, so a landmark that leaves the filter turns into a stored one instead of going.
class StoredReporter {
 public:
  void NoteKeyframe(KeyframeId id) { stale_keyframes_.insert(id); }
  // For when any part may have moved or gone, or another map has become the current one.
  void NoteEverything() { all_stale_ = true; }
  // For when watchers drop what they had: after a reset, and with a new map id.
  void StartOver() {
    NoteEverything();
    shown_loops_.clear();
  }

  // `filter` may be null. After a loop, points follow a few hundred a frame, so that no pose waits.
  void Extend(const KeyframeMap& map, const State* filter, MapChanges& changes);

 private:
  void Compare(const KeyframeMap& map, MapChanges& changes);

  bool all_stale_ = false;
  std::set<PointId> shown_points_;
  std::set<KeyframeId> shown_keyframes_;
  std::set<std::pair<KeyframeId, KeyframeId>> shown_loops_;
  // So many points are still to be sent, from this id on and round again. The sweep never starts
  // over, or frequent loops would keep it from ever reaching the newest points.
  size_t stale_points_ = 0;
  PointId next_stale_point_ = 0;
  PointId last_stale_point_ = 0;
  std::set<KeyframeId> stale_keyframes_;
};

}  // namespace monoslam
