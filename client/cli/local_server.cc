#include "client/cli/local_server.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <vector>

#include "common/formats/file.h"

namespace monoslam {
namespace {

namespace fs = std::filesystem;

constexpr int kStartTimeoutMs = 60'000;
constexpr size_t kLogTailBytes = 1000;

}  // namespace

absl::StatusOr<std::unique_ptr<LocalServer>> LocalServer::Start(bool saved_maps) {
  std::error_code error;
  const fs::path program =
      fs::read_symlink("/proc/self/exe", error).replace_filename("monoslam-server");
  if (access(program.c_str(), X_OK) != 0) {
    return absl::NotFoundError("--local needs " + program.string() +
                               ". Build or install it, or pass --server HOST:PORT.");
  }
  std::string folder = fs::temp_directory_path(error) / "monoslam-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) {
    return absl::ErrnoToStatus(errno, "cannot create " + folder);
  }
  std::unique_ptr<LocalServer> server(new LocalServer);
  server->folder_ = folder;
  absl::Status status = server->Spawn(program, saved_maps);
  if (status.ok()) status = server->AwaitAddress();
  if (!status.ok()) return status;
  return server;
}

absl::Status LocalServer::Spawn(const fs::path& program, bool saved_maps) {
  // Everything is prepared first: a child of a threaded process must not allocate.
  const std::string log = folder_ / "log";
  std::vector<const char*> arguments = {program.c_str(), "--listen=127.0.0.1:0",
                                        "--keep-checkpoints-s=0"};
  if (!saved_maps) arguments.push_back("--store=:memory:");
  arguments.push_back(nullptr);
  std::vector<const char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!std::string_view(*entry).starts_with("MONOSLAM_TOKENS=")) environment.push_back(*entry);
  }
  environment.push_back(nullptr);

  std::array<int, 2> pipe_fds{};
  if (pipe2(pipe_fds.data(), O_CLOEXEC) != 0) return absl::ErrnoToStatus(errno, "pipe");
  stdout_fd_ = pipe_fds[0];
  pid_ = fork();
  if (pid_ == 0) {
    // Out of reach of the terminal's Ctrl-C, so that the frames under way are still answered.
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(pipe_fds[1], STDOUT_FILENO);
    dup2(open(log.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600), STDERR_FILENO);
    execve(program.c_str(), const_cast<char* const*>(arguments.data()),
           const_cast<char* const*>(environment.data()));
    _exit(EXIT_FAILURE);
  }
  absl::Status status = pid_ < 0 ? absl::ErrnoToStatus(errno, "fork") : absl::OkStatus();
  close(pipe_fds[1]);
  return status;
}

absl::Status LocalServer::AwaitAddress() {
  std::string line;
  pollfd readable = {stdout_fd_, POLLIN, 0};
  for (char c = 0; poll(&readable, 1, kStartTimeoutMs) == 1 && read(stdout_fd_, &c, 1) == 1;) {
    if (c != '\n') {
      line += c;
    } else if (const std::string_view ready = "listening on "; line.starts_with(ready)) {
      address_ = line.substr(ready.size());
      return absl::OkStatus();
    } else {
      line.clear();
    }
  }
  return absl::UnavailableError("the private monoslam-server did not start.\n" + LogTail());
}

std::string LocalServer::LogTail() const {
  std::string log = ReadTextFile(folder_ / "log").value_or("");
  if (log.size() > kLogTailBytes) log.erase(0, log.find('\n', log.size() - kLogTailBytes) + 1);
  if (log.ends_with('\n')) log.pop_back();
  return log;
}

LocalServer::~LocalServer() {
  if (pid_ > 0) {
    kill(pid_, SIGKILL);  // it holds nothing that is worth a clean stop
    while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
  if (stdout_fd_ >= 0) close(stdout_fd_);
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

}  // namespace monoslam
