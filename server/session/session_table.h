#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "server/session/caller.h"
#include "server/session/estimator.h"
#include "server/session/session.h"
#include "server/session/thread_pool.h"

namespace monoslam {

// All of a server's sessions by id, and the threads that serve them. Thread-safe.
class SessionTable {
 public:
  struct Options {
    int threads = 1;
    int max_sessions = 1;
    // How long a session outlives its stream.
    std::chrono::nanoseconds linger{};
  };

  struct Connection {
    std::shared_ptr<Session> session;
    std::shared_ptr<Feed> feed;
  };

  SessionTable(const Options& options, EstimatorFactory make_estimator);
  ~SessionTable();

  // Starts the session that `open` names, or resumes it. The errors are those of the Track call.
  absl::StatusOr<Connection> Connect(const v1::Open& open, const Wake& wake, const Caller& caller);

  absl::StatusOr<std::shared_ptr<Session>> Find(const std::string& id, const Caller& caller);
  // Ordered by id.
  std::vector<std::shared_ptr<Session>> List();
  absl::Status Delete(const std::string& id, const Caller& caller);

  // Ends every session with UNAVAILABLE, and refuses new ones.
  void Stop();

 private:
  absl::StatusOr<std::shared_ptr<Session>> FindOrStart(const SessionSpec& spec,
                                                       const Caller& caller);
  void ForgetEnded() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void ExpireUntilStopped();

  const Options options_;
  const EstimatorFactory make_estimator_;
  ThreadPool pool_;

  absl::Mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_ ABSL_GUARDED_BY(mutex_);
  absl::Notification stopped_;
  std::thread expiry_thread_;
};

}  // namespace monoslam
