#pragma once

#include <cstdint>

#include "monoslam/v1/stored.pb.h"
#include "server/mapping/keyframe_map.h"
#include "server/session/frame_clock.h"

namespace monoslam {

// A session's map as it was between two frames.
struct SessionSnapshot {
  KeyframeMap map;
  uint32_t map_id = 0;
  ClockHistory clock;
  // Estimator::map_revision.
  uint64_t revision = 0;
  // Whether the session left a larger map for this one, after getting lost.
  bool left_larger_map = false;
};

// The map, with its keyframes stamped by the robot's clock rather than the tracker's.
KeyframeMap MapToSave(SessionSnapshot snapshot);

// A checkpoint's fields other than the map, there and back.
v1::Checkpoint CheckpointOf(const SessionSnapshot& snapshot);
SessionSnapshot SnapshotOf(const v1::Checkpoint& checkpoint, KeyframeMap map);

}  // namespace monoslam
