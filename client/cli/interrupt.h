#pragma once

#include <atomic>
#include <csignal>

namespace monoslam {

inline std::atomic<bool>& Interrupted() {
  static std::atomic<bool> interrupted = false;
  return interrupted;
}

// The first Ctrl-C sets Interrupted(), so that the command ends in order, with its files written.
// The second kills it.
inline void StopOnInterrupt() {
  struct sigaction action = {};
  action.sa_handler = [](int) { Interrupted() = true; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

}  // namespace monoslam
