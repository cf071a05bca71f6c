#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "monoslam/v1/slam.pb.h"
#include "server/session/broadcast.h"
#include "server/session/feed.h"
#include "server/session/frame_processor.h"
#include "server/session/session_stats.h"
#include "server/session/thread_pool.h"

namespace monoslam {

// What a session begins with, and keeps.
struct SessionSpec {
  std::string id;
  Calibration calibration;
  OptionValues options;
  // The name of the Caller who started it.
  std::string owner;
};

// One camera's tracker, the stream that feeds it, and its watchers. The tracker runs as a job on
// the pool, a frame for each turn, and only while there is work. Thread-safe. No callback is called
// with the lock held.
class Session : public std::enable_shared_from_this<Session> {
 public:
  // One subscriber. Only the session looks inside.
  class Watcher {
    friend class Session;
    Wake wake_;
    Broadcast::Cursor cursor_;
    bool needs_info_ = true;
  };

  Session(SessionSpec spec, std::unique_ptr<Estimator> estimator, std::chrono::nanoseconds linger,
          ThreadPool& pool);

  const SessionSpec& spec() const { return spec_; }
  v1::SessionInfo Info() const;
  std::optional<v1::Estimate> NewestEstimate() const;

  // Takes the session over from the stream that feeds it, which may be half dead. Null if the
  // session has ended.
  std::shared_ptr<Feed> Connect(const v1::Open& open, Wake wake);
  void Submit(Feed& feed, v1::Frame frame);
  void Disconnect(const Feed& feed);

  std::shared_ptr<Watcher> AddWatcher(const v1::WatchRequest& request, Wake wake);
  // False if the watcher is up to date.
  bool Read(Watcher& watcher, v1::WatchResponse* response) const;
  void RemoveWatcher(const Watcher& watcher);

  // Forgets the map between two frames, and then calls `done`.
  void Reset(std::function<void()> done);

  // Ends the robot's stream and the watchers' with these statuses. Only the first call counts.
  void End(const absl::Status& for_robot, const absl::Status& for_watchers);
  // The watchers' status, once the session has ended.
  std::optional<absl::Status> Outcome() const;
  // Ends the session if it has waited its time for a robot. Otherwise, returns when to ask again.
  SteadyTime ExpireIfDue();

 private:
  // Callbacks, gathered under the lock and called on destruction. Declare it before the lock.
  class Afterwards;

  void Schedule(Afterwards& afterwards) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool HasWork() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void WakeWatchers(Afterwards& afterwards) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void AnnounceInfo(Afterwards& afterwards) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Describe(v1::SessionInfo* info) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void EndLocked(const absl::Status& for_robot, const absl::Status& for_watchers,
                 Afterwards& afterwards) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // These run on the pool.
  bool TakeTurn();
  void ApplyResets();
  void GreetNewFeed();
  absl::Status TrackNextFrame();

  const SessionSpec spec_;
  const std::chrono::nanoseconds linger_;
  const int64_t created_unix_ns_;
  ThreadPool& pool_;
  // Only the pool's job touches this, so the lock is not held while a frame is tracked.
  FrameProcessor processor_;

  mutable absl::Mutex mutex_;
  bool scheduled_ ABSL_GUARDED_BY(mutex_) = false;
  std::optional<absl::Status> outcome_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::function<void()>> resets_ ABSL_GUARDED_BY(mutex_);

  // Null between streams.
  std::shared_ptr<Feed> feed_ ABSL_GUARDED_BY(mutex_);
  int64_t streams_ ABSL_GUARDED_BY(mutex_) = 0;
  bool feed_greeted_ ABSL_GUARDED_BY(mutex_) = false;
  bool lossless_ ABSL_GUARDED_BY(mutex_) = false;
  // Empty if the robot wants no map.
  std::optional<MapLog::Cursor> robot_cursor_ ABSL_GUARDED_BY(mutex_);
  SteadyTime expiry_ ABSL_GUARDED_BY(mutex_);

  Broadcast broadcast_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::shared_ptr<Watcher>> watchers_ ABSL_GUARDED_BY(mutex_);
  SessionStats stats_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace monoslam
