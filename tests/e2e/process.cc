#include "tests/e2e/process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <thread>

namespace monoslam {
namespace {

Arguments Joined(Arguments first, const Arguments& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

}  // namespace

bool Eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(3);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

Process::Process(const std::string& program, const Arguments& arguments) {
  Arguments words = Joined({"env", "XDG_STATE_HOME=" + folder_.path(), "TMPDIR=" + folder_.path(),
                            program.starts_with('/') ? program : MONOSLAM_BIN_DIR "/" + program},
                           arguments);
  std::vector<char*> argv;
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  const std::string out = folder_.Write("out", "");
  const std::string err = folder_.Write("err", "");
  pid_ = fork();
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(open(out.c_str(), O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
    dup2(open(err.c_str(), O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    execvp(argv[0], argv.data());
    _exit(127);
  }
  EXPECT_GT(pid_, 0) << "cannot start " << program;
}

Process::~Process() {
  Signal(SIGKILL);
  if (pid_ > 0) waitpid(pid_, nullptr, 0);
}

bool Process::AwaitOutput(const std::string& text) const {
  const auto printed = [&] { return out().find(text) != std::string::npos; };
  const auto exited = [&] {
    siginfo_t info{};
    return waitid(P_PID, pid_, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
  };
  Eventually([&] { return printed() || exited(); });
  EXPECT_TRUE(printed()) << "expected \"" << text << "\" but got:\n" << out() << err();
  return printed();
}

void Process::Signal(int number) const {
  if (pid_ > 0) kill(pid_, number);
}

Outcome Process::Wait() {
  int status = 0;
  if (pid_ <= 0 || !Eventually([&] { return waitpid(pid_, &status, WNOHANG) == pid_; })) {
    ADD_FAILURE() << "the program did not end:\n" << err();
    return {};
  }
  pid_ = -1;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), out(), err()};
}

Outcome Monoslam(const Arguments& arguments) { return Process("monoslam", arguments).Wait(); }

ServerProcess::ServerProcess(const Arguments& flags)
    : Process("monoslam-server", Joined({"--listen", "127.0.0.1:0"}, flags)) {
  // Nothing can be reached at port 0, so a server that failed is never confused with another.
  address_ = "127.0.0.1:0";
  if (!AwaitOutput("\n")) return;
  std::string listening;
  std::string on;
  std::istringstream(out()) >> listening >> on >> address_;
  EXPECT_EQ(listening + " " + on, "listening on");
}

Arguments ServerProcess::Addressed(const Arguments& arguments) const {
  return Joined(arguments, {"--server", address_});
}

}  // namespace monoslam
