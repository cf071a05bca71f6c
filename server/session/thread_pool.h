#pragma once

#include <deque>
#include <functional>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"

namespace monoslam {

// A fixed number of threads on which jobs take turns. Thread-safe.
class ThreadPool {
 public:
  // Does one piece of work, and returns whether there is more. If so, it goes to the back of the
  // queue. A job therefore never runs on two threads at once, and cannot starve another.
  using Job = std::function<bool()>;

  explicit ThreadPool(int threads);
  // Waits until every job is done.
  ~ThreadPool();

  void Add(Job job);

 private:
  void Work();

  absl::Mutex mutex_;
  absl::CondVar job_added_;
  std::deque<Job> jobs_ ABSL_GUARDED_BY(mutex_);
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<std::thread> threads_;
};

}  // namespace monoslam
