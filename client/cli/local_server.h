#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace monoslam {

// A private monoslam-server on a free loopback port. It shares no state with other servers, and
// ends with this object or with the thread that started it.
class LocalServer {
 public:
  // Runs the monoslam-server beside this program. With `saved_maps` it reads those of the default
  // store.
  static absl::StatusOr<std::unique_ptr<LocalServer>> Start(bool saved_maps = false);
  ~LocalServer();

  LocalServer(const LocalServer&) = delete;
  LocalServer& operator=(const LocalServer&) = delete;

  const std::string& address() const { return address_; }

  // The end of what the server has logged, to explain a failure.
  std::string LogTail() const;

 private:
  LocalServer() = default;

  absl::Status Spawn(const std::filesystem::path& program, bool saved_maps);
  absl::Status AwaitAddress();

  std::filesystem::path folder_;
  pid_t pid_ = -1;
  int stdout_fd_ = -1;
  std::string address_;
};

}  // namespace monoslam
