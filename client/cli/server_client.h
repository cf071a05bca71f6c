#pragma once

#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/command.h"
#include "monoslam/v1/slam.pb.h"

namespace grpc {
class Channel;
}

namespace monoslam {

// Declares --server, and gives `address` its default.
Flag AddServerFlag(Command& command, std::string* address);

// The server's calls other than Track, with deadlines and errors for people.
class ServerClient {
 public:
  explicit ServerClient(const std::string& address);

  absl::StatusOr<v1::ListSessionsResponse> ListSessions() const;
  absl::StatusOr<v1::GetSessionResponse> GetSession(const std::string& id) const;
  absl::Status ResetSession(const std::string& id) const;
  absl::Status DeleteSession(const std::string& id) const;

  // Follows a session's poses until it ends or `on_update` returns false.
  absl::Status WatchPoses(const std::string& id,
                          const std::function<bool(const v1::WatchResponse&)>& on_update) const;

 private:
  std::string address_;
  std::shared_ptr<grpc::Channel> channel_;
};

}  // namespace monoslam
