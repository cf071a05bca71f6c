#include "server/session/session_snapshot.h"

#include <algorithm>
#include <utility>

namespace monoslam {

KeyframeMap MapToSave(SessionSnapshot snapshot) {
  for (auto& [id, keyframe] : snapshot.map.keyframes) {
    keyframe.time_ns = snapshot.clock.StampOf(keyframe.time_ns);
  }
  return std::move(snapshot.map);
}

v1::Checkpoint CheckpointOf(const SessionSnapshot& snapshot) {
  v1::Checkpoint checkpoint;
  checkpoint.set_map_id(snapshot.map_id);
  checkpoint.set_tracker_time_ns(snapshot.clock.time_ns);
  for (const ClockHistory::Offset& offset : snapshot.clock.offsets) {
    v1::ClockOffset& stored = *checkpoint.add_clock_offsets();
    stored.set_tracker_time_ns(offset.time_ns);
    stored.set_robot_time_ns(offset.stamp_ns);
  }
  return checkpoint;
}

SessionSnapshot SnapshotOf(const v1::Checkpoint& checkpoint, KeyframeMap map) {
  SessionSnapshot snapshot;
  snapshot.map = std::move(map);
  snapshot.map_id = std::max(1U, checkpoint.map_id());
  snapshot.clock.time_ns = std::clamp<int64_t>(checkpoint.tracker_time_ns(), 0, INT64_MAX / 2);
  for (const v1::ClockOffset& stored : checkpoint.clock_offsets()) {
    snapshot.clock.offsets.push_back({stored.tracker_time_ns(), stored.robot_time_ns()});
  }
  return snapshot;
}

}  // namespace monoslam
