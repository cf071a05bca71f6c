#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/server_flags.h"
#include "monoslam/v1/slam.pb.h"

namespace grpc {
class Channel;
}

namespace monoslam {

// The server's calls other than Track, with deadlines and errors for people.
class ServerClient {
 public:
  explicit ServerClient(const Endpoint& server);

  absl::StatusOr<v1::ListSessionsResponse> ListSessions() const;
  absl::StatusOr<v1::GetSessionResponse> GetSession(const std::string& id) const;
  absl::Status ResetSession(const std::string& id) const;
  absl::Status DeleteSession(const std::string& id) const;

  // Follows a session's poses until it ends or `on_update` returns false.
  absl::Status WatchPoses(const std::string& id,
                          const std::function<bool(const v1::WatchResponse&)>& on_update) const;

 private:
  Endpoint server_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace monoslam
