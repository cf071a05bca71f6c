#include "tests/server/service/server_process.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <stdexcept>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/formats/file.h"

namespace monoslam {

ServerProcess::ServerProcess(std::vector<std::string> arguments)
    : log_file_(memfd_create("log", MFD_CLOEXEC)) {
  if (std::ranges::count(arguments, "--store") == 0) {
    arguments.insert(arguments.begin(), {"--store", ":memory:"});
  }
  arguments.insert(arguments.begin(), MONOSLAM_SERVER);
  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);

  std::array<int, 2> pipe{};
  if (pipe2(pipe.data(), O_CLOEXEC) != 0) throw std::runtime_error("pipe2 failed");
  pid_ = fork();
  if (pid_ < 0) throw std::runtime_error("fork failed");
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(pipe[1], STDOUT_FILENO);
    dup2(log_file_, STDERR_FILENO);
    execv(argv[0], argv.data());
    _exit(127);
  }
  close(pipe[1]);

  const std::string ready = "listening on ";
  for (char c = 0; address_.empty() && read(pipe[0], &c, 1) == 1; output_ += c) {
    if (c == '\n' && output_.starts_with(ready)) address_ = output_.substr(ready.size());
  }
  close(pipe[0]);
}

ServerProcess::~ServerProcess() {
  if (pid_ > 0) {
    kill(pid_, SIGKILL);
    Wait();
  }
  close(log_file_);
}

std::string ServerProcess::log() const {
  return ReadTextFile(absl::StrCat("/proc/self/fd/", log_file_)).value();
}

int ServerProcess::Wait() {
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

}  // namespace monoslam
