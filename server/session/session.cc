#include "server/session/session.h"

#include <algorithm>
#include <exception>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/net/convert.h"
#include "common/net/version.h"
#include "server/session/log.h"

namespace monoslam {

class Session::Afterwards {
 public:
  ~Afterwards() {
    for (const std::function<void()>& call : calls_) call();
  }

  void Call(std::function<void()> call) { calls_.push_back(std::move(call)); }

  void WakeStream(std::shared_ptr<Feed> feed) {
    Call([feed = std::move(feed)] { feed->WakeStream(); });
  }

  void Log(LogLevel level, const std::string& id, const std::string& event) {
    Call([level, line = absl::StrCat("session ", id, ": ", event)] { monoslam::Log(level, line); });
  }

 private:
  absl::InlinedVector<std::function<void()>, 2> calls_;
};

Session::Session(SessionSpec spec, std::unique_ptr<Estimator> estimator,
                 std::chrono::nanoseconds linger, ThreadPool& pool)
    : spec_(std::move(spec)),
      linger_(linger),
      created_unix_ns_(absl::GetCurrentTimeNanos()),
      pool_(pool),
      processor_(spec_.calibration, std::move(estimator)),
      expiry_(SteadyNow() + linger) {}

v1::SessionInfo Session::Info() const {
  const absl::MutexLock lock(&mutex_);
  v1::SessionInfo info;
  Describe(&info);
  return info;
}

std::optional<v1::Estimate> Session::NewestEstimate() const {
  const absl::MutexLock lock(&mutex_);
  if (broadcast_.newest() == nullptr) return std::nullopt;
  return *broadcast_.newest();
}

std::shared_ptr<Feed> Session::Connect(const v1::Open& open, Wake wake) {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  if (outcome_) return nullptr;
  if (feed_) {
    feed_->End(absl::AbortedError(absl::StrCat("A newer stream took session ", spec_.id,
                                               " over. Give each robot an id of its own.")));
    afterwards.WakeStream(feed_);
  }
  lossless_ = open.delivery() == v1::DELIVERY_LOSSLESS;
  const char* const event = feed_ ? "taken over" : streams_ > 0 ? "resumed" : "started";
  afterwards.Log(LogLevel::kInfo, spec_.id,
                 absl::StrCat(event, " by a ", lossless_ ? "lossless" : "live", " stream of ",
                              spec_.calibration.width, "x", spec_.calibration.height, " frames"));
  feed_ = std::make_shared<Feed>(lossless_, std::move(wake));
  ++streams_;
  feed_greeted_ = false;
  robot_cursor_.reset();
  if (!open.omit_map()) robot_cursor_.emplace();
  Schedule(afterwards);
  AnnounceInfo(afterwards);
  return feed_;
}

void Session::Submit(Feed& feed, v1::Frame frame) {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  if (&feed != feed_.get()) return;
  stats_.CountArrival(feed.Push({std::move(frame), SteadyNow()}));
  Schedule(afterwards);
}

void Session::Disconnect(const Feed& feed) {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  if (&feed != feed_.get()) return;
  feed_ = nullptr;
  expiry_ = SteadyNow() + linger_;
  afterwards.Log(LogLevel::kInfo, spec_.id, absl::StrCat("stream ended; ", stats_.Summary()));
  AnnounceInfo(afterwards);
}

std::shared_ptr<Session::Watcher> Session::AddWatcher(const v1::WatchRequest& request, Wake wake) {
  auto watcher = std::make_shared<Watcher>();
  watcher->wake_ = std::move(wake);
  const absl::MutexLock lock(&mutex_);
  watcher->cursor_ = broadcast_.Join(!request.omit_map());
  return watchers_.emplace_back(std::move(watcher));
}

bool Session::Read(Watcher& watcher, v1::WatchResponse* response) const {
  const absl::MutexLock lock(&mutex_);
  if (std::exchange(watcher.needs_info_, false)) Describe(response->mutable_session());
  return broadcast_.Read(watcher.cursor_, response) || response->has_session();
}

void Session::RemoveWatcher(const Watcher& watcher) {
  const absl::MutexLock lock(&mutex_);
  std::erase_if(watchers_, [&](const auto& each) { return each.get() == &watcher; });
}

void Session::Reset(std::function<void()> done) {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  if (outcome_) {
    afterwards.Call(std::move(done));
    return;
  }
  resets_.push_back(std::move(done));
  Schedule(afterwards);
}

void Session::End(const absl::Status& for_robot, const absl::Status& for_watchers) {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  EndLocked(for_robot, for_watchers, afterwards);
}

std::optional<absl::Status> Session::Outcome() const {
  const absl::MutexLock lock(&mutex_);
  return outcome_;
}

SteadyTime Session::ExpireIfDue() {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  const SteadyTime now = SteadyNow();
  if (!feed_ && now < expiry_) return expiry_;
  if (!feed_) {
    EndLocked(absl::AbortedError("No robot came back in time."), absl::OkStatus(), afterwards);
  }
  return now + linger_;
}

void Session::Schedule(Afterwards& afterwards) {
  if (std::exchange(scheduled_, true)) return;
  // Afterwards, or the thread that wakes up would at once block on our lock.
  afterwards.Call([this] { pool_.Add([self = shared_from_this()] { return self->TakeTurn(); }); });
}

bool Session::HasWork() const {
  return !resets_.empty() || (feed_ && (!feed_greeted_ || feed_->HasFrame()));
}

void Session::WakeWatchers(Afterwards& afterwards) const {
  if (watchers_.empty()) return;
  afterwards.Call([watchers = watchers_] {
    for (const auto& watcher : watchers) watcher->wake_();
  });
}

void Session::AnnounceInfo(Afterwards& afterwards) {
  for (const auto& watcher : watchers_) watcher->needs_info_ = true;
  WakeWatchers(afterwards);
}

void Session::Describe(v1::SessionInfo* info) const {
  info->set_id(spec_.id);
  ToProto(spec_.calibration, info->mutable_calibration());
  info->mutable_options()->insert(spec_.options.begin(), spec_.options.end());
  info->set_created_unix_ns(created_unix_ns_);
  info->set_connected(feed_ != nullptr);
  info->set_delivery(lossless_ ? v1::DELIVERY_LOSSLESS : v1::DELIVERY_LIVE);
  if (!feed_) info->set_expires_in_ns(std::max<int64_t>(0, Nanoseconds(expiry_ - SteadyNow())));
  info->set_watchers(static_cast<uint32_t>(watchers_.size()));
  info->set_state(v1::TRACKING_STATE_INITIALIZING);
  if (const v1::Estimate* newest = broadcast_.newest()) {
    info->set_state(newest->state());
    info->set_map_id(newest->map_id());
    info->set_metric(newest->metric());
  }
  info->set_landmarks(broadcast_.map().landmarks());
  stats_.Describe(info);
}

void Session::EndLocked(const absl::Status& for_robot, const absl::Status& for_watchers,
                        Afterwards& afterwards) {
  if (outcome_) return;
  outcome_ = for_watchers;
  afterwards.Log(absl::IsInternal(for_robot) ? LogLevel::kError : LogLevel::kInfo, spec_.id,
                 absl::StrCat("ended. ", for_robot.message()));
  if (feed_) {
    feed_->End(for_robot);
    afterwards.WakeStream(std::exchange(feed_, nullptr));
  }
  for (auto& done : std::exchange(resets_, {})) afterwards.Call(std::move(done));
  WakeWatchers(afterwards);
}

bool Session::TakeTurn() {
  absl::Status status;
  try {
    ApplyResets();
    GreetNewFeed();
    status = TrackNextFrame();
  } catch (const std::exception& error) {
    status = absl::InternalError(error.what());
  }
  if (!status.ok()) {
    status = absl::InternalError(absl::StrCat("The tracker of session ", spec_.id, " failed: ",
                                              status.message(), ". A new stream starts anew."));
    End(status, status);
  }
  const absl::MutexLock lock(&mutex_);
  scheduled_ = HasWork();
  return scheduled_;
}

void Session::ApplyResets() {
  {
    const absl::MutexLock lock(&mutex_);
    if (resets_.empty()) return;
  }
  processor_.Reset();
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  broadcast_.Clear();
  afterwards.Log(LogLevel::kInfo, spec_.id, "reset");
  for (auto& done : std::exchange(resets_, {})) afterwards.Call(std::move(done));
  AnnounceInfo(afterwards);
}

// On the pool, so that `last_frame` includes a frame that was under way when the stream came.
void Session::GreetNewFeed() {
  Afterwards afterwards;
  const absl::MutexLock lock(&mutex_);
  if (!feed_ || std::exchange(feed_greeted_, true)) return;
  processor_.BeginStream();
  stats_.BeginStream();
  v1::TrackResponse response;
  v1::Opened& opened = *response.mutable_opened();
  opened.set_session_id(spec_.id);
  opened.set_resumed(streams_ > 1);
  opened.set_linger_ns(Nanoseconds(linger_));
  if (const auto& last = processor_.last_frame()) *opened.mutable_last_frame() = *last;
  opened.set_server_version(Version());
  feed_->Answer(std::move(response));
  afterwards.WakeStream(feed_);
}

absl::Status Session::TrackNextFrame() {
  std::shared_ptr<Feed> feed;
  std::optional<ArrivedFrame> frame;
  {
    const absl::MutexLock lock(&mutex_);
    if (!feed_ || !feed_greeted_) return absl::OkStatus();
    feed = feed_;
    frame = feed->TakeFrame();
  }
  if (!frame) return absl::OkStatus();

  absl::StatusOr<ProcessedFrame> processed = processor_.Process(*frame);
  if (!processed.ok()) return processed.status();

  Afterwards afterwards;
  // The robot hears first.
  afterwards.WakeStream(feed);
  const absl::MutexLock lock(&mutex_);
  if (const std::optional<std::string> warning = stats_.Count(*processed, frame->arrival)) {
    afterwards.Log(LogLevel::kWarning, spec_.id, *warning + " More of these are only counted.");
  }
  if (processed->response.has_estimate()) {
    v1::Estimate& estimate = *processed->response.mutable_estimate();
    broadcast_.Publish(estimate, processed->map_changes, !watchers_.empty());
    if (feed == feed_ && robot_cursor_ && broadcast_.map().HasNews(*robot_cursor_)) {
      broadcast_.map().Read(*robot_cursor_, estimate.mutable_map_changes());
    }
    WakeWatchers(afterwards);
  }
  feed->Answer(std::move(processed->response));
  return absl::OkStatus();
}

}  // namespace monoslam
