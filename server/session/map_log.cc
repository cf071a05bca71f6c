#include "server/session/map_log.h"

#include <algorithm>
#include <utility>

#include "common/net/wire_limits.h"
#include "server/session/estimate_proto.h"

namespace monoslam {
namespace {

constexpr size_t kRemovalsKept = 1024;

}  // namespace

void MapLog::Apply(uint32_t map_id, const MapChanges& changes) {
  const bool replaced = std::exchange(map_id_, map_id) != map_id;
  if (replaced) Clear();
  for (const MapLandmark& landmark : changes.added) Put(landmark, landmarks_);
  for (const MapLandmark& landmark : changes.moved) Put(landmark, landmarks_);
  for (const MapKeyframe& keyframe : changes.keyframes) Put(keyframe, keyframes_);
  for (const MapLoop& loop : changes.loops) AddLoop(loop);
  // The removed are the former map's, and where two maps were joined, they were just added again.
  if (replaced) return;
  // Before this frame's removals, so that a reader who keeps up sees them however many they are.
  for (; removal_revisions_.size() > kRemovalsKept; removal_revisions_.pop_front()) {
    forgotten_ = removal_revisions_.front();
    entries_.erase(forgotten_);
  }
  for (const uint64_t id : changes.removed) Remove(id, landmarks_);
  for (const uint64_t id : changes.removed_keyframes) Remove(id, keyframes_);
  if (!changes.removed_keyframes.empty()) DropLoopsWithoutKeyframes();
}

void MapLog::Clear() {
  entries_.clear();
  landmarks_.clear();
  keyframes_.clear();
  loop_revisions_.clear();
  removal_revisions_.clear();
  forgotten_ = ++revision_;
}

void MapLog::Read(Cursor& cursor, v1::MapChanges* step) const {
  step->set_map_id(map_id_);
  if (std::max(cursor.read_, cursor.cleared_) < forgotten_) {
    step->set_clear(true);
    cursor = {};
    cursor.cleared_ = revision_;
  }
  int count = 0;
  for (auto it = entries_.upper_bound(cursor.read_); it != entries_.end(); ++it) {
    const auto& [revision, entry] = *it;
    if (entry.removed && revision <= cursor.cleared_) continue;
    if (count++ == kMaxMapChangesPerMessage) {
      step->set_more(true);
      return;
    }
    if (const auto* landmark = std::get_if<MapLandmark>(&entry.part)) {
      if (entry.removed) {
        step->add_removed(landmark->id);
      } else {
        ToProto(*landmark, entry.added > cursor.complete_ ? step->add_added() : step->add_moved());
      }
    } else if (const auto* keyframe = std::get_if<MapKeyframe>(&entry.part)) {
      if (entry.removed) {
        step->add_removed_keyframes(keyframe->id);
      } else {
        ToProto(*keyframe, step->add_keyframes());
      }
    } else {
      ToProto(std::get<MapLoop>(entry.part), step->add_loops());
    }
    cursor.read_ = revision;
  }
  cursor.read_ = cursor.complete_ = revision_;
}

template <typename Part>
void MapLog::Put(const Part& part, RevisionById& revisions) {
  const auto [found, is_new] = revisions.try_emplace(part.id);
  if (is_new) {
    ++revision_;
    entries_.emplace_hint(entries_.end(), revision_, Entry{part, revision_});
  } else {
    Renew(found->second).part = part;
  }
  found->second = revision_;
}

void MapLog::Remove(uint64_t id, RevisionById& revisions) {
  const auto found = revisions.find(id);
  if (found == revisions.end()) return;
  Renew(found->second).removed = true;
  removal_revisions_.push_back(revision_);
  revisions.erase(found);
}

void MapLog::AddLoop(const MapLoop& loop) {
  loop_revisions_.push_back(++revision_);
  entries_.emplace_hint(entries_.end(), revision_, Entry{loop, revision_});
}

// Readers need not be told: they hear of the keyframe.
void MapLog::DropLoopsWithoutKeyframes() {
  std::erase_if(loop_revisions_, [&](uint64_t revision) {
    const MapLoop loop = std::get<MapLoop>(entries_.at(revision).part);
    if (keyframes_.contains(loop.from_keyframe) && keyframes_.contains(loop.to_keyframe)) {
      return false;
    }
    entries_.erase(revision);
    return true;
  });
}

MapLog::Entry& MapLog::Renew(uint64_t revision) {
  auto node = entries_.extract(revision);
  node.key() = ++revision_;
  return entries_.insert(entries_.end(), std::move(node))->second;
}

}  // namespace monoslam
