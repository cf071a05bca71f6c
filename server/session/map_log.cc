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
  if (map_id != map_id_) Clear();
  map_id_ = map_id;
  for (const MapLandmark& landmark : changes.added) Put(landmark);
  for (const MapLandmark& landmark : changes.moved) Put(landmark);
  // Before this frame's removals, so that a reader who keeps up sees them however many they are.
  for (; removal_revisions_.size() > kRemovalsKept; removal_revisions_.pop_front()) {
    forgotten_ = removal_revisions_.front();
    entries_.erase(forgotten_);
  }
  for (const uint64_t id : changes.removed) Remove(id);
}

void MapLog::Clear() {
  entries_.clear();
  revision_by_id_.clear();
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
    if (entry.removed) {
      step->add_removed(entry.landmark.id);
    } else {
      ToProto(entry.landmark,
              entry.added > cursor.complete_ ? step->add_added() : step->add_moved());
    }
    cursor.read_ = revision;
  }
  cursor.read_ = cursor.complete_ = revision_;
}

void MapLog::Put(const MapLandmark& landmark) {
  const auto [found, is_new] = revision_by_id_.try_emplace(landmark.id);
  if (is_new) {
    ++revision_;
    entries_.emplace_hint(entries_.end(), revision_, Entry{landmark, revision_});
  } else {
    Renew(found->second).landmark = landmark;
  }
  found->second = revision_;
}

void MapLog::Remove(uint64_t id) {
  const auto found = revision_by_id_.find(id);
  if (found == revision_by_id_.end()) return;
  Renew(found->second).removed = true;
  removal_revisions_.push_back(revision_);
  revision_by_id_.erase(found);
}

MapLog::Entry& MapLog::Renew(uint64_t revision) {
  auto node = entries_.extract(revision);
  node.key() = ++revision_;
  return entries_.insert(entries_.end(), std::move(node))->second;
}

}  // namespace monoslam
