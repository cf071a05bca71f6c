#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace monoslam {

// The real monoslam-server as a child process. It is killed with this object, or with the test.
class ServerProcess {
 public:
  // Returns once the server listens, or has exited.
  explicit ServerProcess(std::vector<std::string> arguments);
  ~ServerProcess();
  ServerProcess(const ServerProcess&) = delete;
  ServerProcess& operator=(const ServerProcess&) = delete;

  pid_t pid() const { return pid_; }
  // Empty if it never listened.
  const std::string& address() const { return address_; }
  const std::string& output() const { return output_; }
  std::string log() const;

  // The exit code, or -1 after a fatal signal.
  int Wait();

 private:
  pid_t pid_ = 0;
  int log_file_;
  std::string output_;
  std::string address_;
};

}  // namespace monoslam
