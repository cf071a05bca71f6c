#pragma once

#include <grpcpp/completion_queue.h>

#include <chrono>
#include <functional>

namespace monoslam {

// Runs the completions of any number of gRPC calls on one thread, so that they need no locks.
class EventLoop {
 public:
  // An operation's tag is the address of one of these. It is told whether the operation succeeded.
  using Completion = std::function<void(bool ok)>;

  grpc::CompletionQueue* queue() { return &queue_; }

  double now_s() const { return std::chrono::duration<double>(Clock::now() - zero_).count(); }
  void RestartClock() { zero_ = Clock::now(); }

  // Runs one completion. False if there was none by that time.
  bool RunOne(double until_s) {
    const auto wait_us = static_cast<int64_t>(1e6 * (until_s - now_s()));
    const gpr_timespec deadline =
        gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC), gpr_time_from_micros(wait_us, GPR_TIMESPAN));
    void* tag = nullptr;
    bool ok = false;
    if (queue_.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) return false;
    (*static_cast<Completion*>(tag))(ok);
    return true;
  }

  // False if `done` does not hold within that time.
  bool RunUntil(const std::function<bool()>& done, double patience_s) {
    const double until_s = now_s() + patience_s;
    while (!done() && RunOne(until_s)) {
    }
    return done();
  }

 private:
  using Clock = std::chrono::steady_clock;

  grpc::CompletionQueue queue_;
  Clock::time_point zero_ = Clock::now();
};

}  // namespace monoslam
