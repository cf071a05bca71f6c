#pragma once

#include <grpcpp/support/server_callback.h>

#include <atomic>

#include "monoslam/v1/slam.pb.h"
#include "server/session/session_table.h"

namespace monoslam {

using WatchReactor = grpc::ServerWriteReactor<v1::WatchResponse>;

// The number of a server's Watch calls, and its limit.
struct WatcherQuota {
  const int limit;
  std::atomic<int> used = 0;
};

// Serves one Watch call. The reactor owns itself.
WatchReactor* StartWatchStream(const v1::WatchRequest& request, const Caller& caller,
                               SessionTable& sessions, WatcherQuota& quota);

}  // namespace monoslam
