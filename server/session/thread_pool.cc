#include "server/session/thread_pool.h"

#include <pthread.h>

#include <utility>

namespace monoslam {

ThreadPool::ThreadPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

ThreadPool::~ThreadPool() {
  {
    const absl::MutexLock lock(&mutex_);
    stopping_ = true;
  }
  job_added_.SignalAll();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::Add(Job job) {
  {
    const absl::MutexLock lock(&mutex_);
    jobs_.push_back(std::move(job));
  }
  job_added_.Signal();
}

void ThreadPool::Work() {
  pthread_setname_np(pthread_self(), "monoslam-pool");
  Job job;
  while (true) {
    {
      const absl::MutexLock lock(&mutex_);
      // No other thread is woken for this: one job goes in, and this thread takes one out.
      if (job) jobs_.push_back(std::exchange(job, nullptr));
      while (jobs_.empty() && !stopping_) job_added_.Wait(&mutex_);
      if (jobs_.empty()) return;
      job = std::move(jobs_.front());
      jobs_.pop_front();
    }
    if (!job()) job = nullptr;
  }
}

}  // namespace monoslam
