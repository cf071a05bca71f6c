#include "client/uplink/line_pipe.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "common/formats/file.h"

namespace monoslam {
namespace {

constexpr int kPipeFlags = O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY;
// A writer that never pauses must not hold the reader.
constexpr int kMaxReadsPerDrain = 16;

}  // namespace

absl::StatusOr<std::unique_ptr<LinePipe>> LinePipe::Open(const std::string& path) {
  // Stdin stays blocking, because other processes share that flag.
  const int descriptor =
      path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path.c_str(), kPipeFlags);
  if (descriptor < 0) {
    const int error = errno;
    return FileError(path, "cannot be opened: " + std::generic_category().message(error) +
                               (error == ENOENT ? ". Make the pipe first, with mkfifo" : ""));
  }
  std::unique_ptr<LinePipe> pipe(new LinePipe(path, descriptor));
  struct stat about {};
  if (fstat(descriptor, &about) != 0 || !(S_ISFIFO(about.st_mode) || S_ISSOCK(about.st_mode))) {
    return FileError(path == "-" ? "stdin" : path,
                     "is not a pipe. Make one with mkfifo, or pipe a program into this one and "
                     "name \"-\"");
  }
  return pipe;
}

LinePipe::~LinePipe() { close(descriptor_); }

void LinePipe::Drain(const std::function<void(std::string_view)>& take) {
  std::array<char, 4096> buffer{};
  for (int reads = 0; reads < kMaxReadsPerDrain; ++reads) {
    pollfd ready{descriptor_, POLLIN, 0};
    const ssize_t size =
        poll(&ready, 1, 0) > 0 ? read(descriptor_, buffer.data(), buffer.size()) : -1;
    if (size == 0) line_.clear();
    if (size <= 0) {
      if (reads == 0) FollowPath();
      return;
    }
    for (const char c : std::string_view(buffer.data(), size)) {
      if (c == '\n') {
        take(line_);
        line_.clear();
      } else if (line_.size() <= kMaxLineBytes) {
        line_ += c;
      }
    }
  }
}

// A writer that starts again may have made the FIFO anew.
void LinePipe::FollowPath() {
  struct stat named {};
  struct stat held {};
  if (path_ == "-" || stat(path_.c_str(), &named) != 0 || !S_ISFIFO(named.st_mode) ||
      fstat(descriptor_, &held) != 0 ||
      (named.st_ino == held.st_ino && named.st_dev == held.st_dev)) {
    return;
  }
  const int descriptor = open(path_.c_str(), kPipeFlags);
  if (descriptor < 0) return;
  close(descriptor_);
  descriptor_ = descriptor;
  line_.clear();
}

}  // namespace monoslam
