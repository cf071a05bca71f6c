// Debian's Abseil is not built for ThreadSanitizer, which would therefore see none of its locks.
// The linker sends our calls through these wrappers, which tell it of them.

#include <sanitizer/tsan_interface.h>

#include "absl/synchronization/mutex.h"

// NAME##Real is the library's function, and the body that follows takes its place.
#define MONOSLAM_WRAP(RESULT, NAME, SYMBOL, ...)        \
  RESULT NAME##Real(__VA_ARGS__) asm("__real_" SYMBOL); \
  RESULT NAME(__VA_ARGS__) asm("__wrap_" SYMBOL);       \
  RESULT NAME(__VA_ARGS__)

namespace monoslam {
namespace {

// For a call that gives the lock up and takes it again.
class Waiting {
 public:
  explicit Waiting(absl::Mutex* mutex) : mutex_(mutex) {
    __tsan_mutex_pre_unlock(mutex_, 0);
    __tsan_mutex_post_unlock(mutex_, 0);
    __tsan_mutex_pre_lock(mutex_, 0);
  }
  ~Waiting() { __tsan_mutex_post_lock(mutex_, 0, 0); }

 private:
  absl::Mutex* mutex_;
};

}  // namespace

MONOSLAM_WRAP(void, Lock, "_ZN4absl7debian35Mutex4LockEv", absl::Mutex* mutex) {
  __tsan_mutex_pre_lock(mutex, 0);
  LockReal(mutex);
  __tsan_mutex_post_lock(mutex, 0, 0);
}

MONOSLAM_WRAP(void, Unlock, "_ZN4absl7debian35Mutex6UnlockEv", absl::Mutex* mutex) {
  __tsan_mutex_pre_unlock(mutex, 0);
  UnlockReal(mutex);
  __tsan_mutex_post_unlock(mutex, 0);
}

MONOSLAM_WRAP(void, Await, "_ZN4absl7debian35Mutex5AwaitERKNS0_9ConditionE", absl::Mutex* mutex,
              const absl::Condition& condition) {
  const Waiting waiting(mutex);
  AwaitReal(mutex, condition);
}

MONOSLAM_WRAP(bool, AwaitFor,
              "_ZN4absl7debian35Mutex16AwaitWithTimeoutERKNS0_9ConditionENS0_8DurationE",
              absl::Mutex* mutex, const absl::Condition& condition, absl::Duration timeout) {
  const Waiting waiting(mutex);
  return AwaitForReal(mutex, condition, timeout);
}

MONOSLAM_WRAP(void, Wait, "_ZN4absl7debian37CondVar4WaitEPNS0_5MutexE", absl::CondVar* signal,
              absl::Mutex* mutex) {
  const Waiting waiting(mutex);
  WaitReal(signal, mutex);
}

}  // namespace monoslam
