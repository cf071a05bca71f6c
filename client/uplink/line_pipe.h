#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace monoslam {

// The lines that come through a pipe, whose writers may come and go. It never waits. Not
// thread-safe.
class LinePipe {
 public:
  static constexpr size_t kMaxLineBytes = 1024;

  // A FIFO, which need have no writer yet, or "-" for stdin.
  static absl::StatusOr<std::unique_ptr<LinePipe>> Open(const std::string& path);
  ~LinePipe();

  LinePipe(const LinePipe&) = delete;
  LinePipe& operator=(const LinePipe&) = delete;

  // Takes the whole lines that have come, up to a pipe's usual capacity. A line that is too long is
  // cut to kMaxLineBytes + 1, and one that its writer left unfinished is dropped.
  void Drain(const std::function<void(std::string_view)>& take);

 private:
  LinePipe(std::string path, int descriptor) : path_(std::move(path)), descriptor_(descriptor) {}
  void FollowPath();

  const std::string path_;
  int descriptor_;
  std::string line_;
};

}  // namespace monoslam
