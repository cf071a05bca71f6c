#pragma once

#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "client/load/event_loop.h"
#include "client/load/load_run.h"

namespace monoslam {

// Pose watchers, each with a connection of its own. They share a thread apart from the robots', so
// that reading for them does not count as the robots' delay.
class Audience {
 public:
  // Spreads the watchers over the sessions in turn, and returns once each has had a response.
  Audience(const Endpoint& server, const std::vector<std::string>& session_ids, int watchers);
  ~Audience();

  // Call it once.
  AudienceResult Leave();

 private:
  class Watcher;

  EventLoop loop_;
  AudienceResult result_;
  std::vector<std::unique_ptr<Watcher>> watchers_;
  std::jthread thread_;
};

}  // namespace monoslam
