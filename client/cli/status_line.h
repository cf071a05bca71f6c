#pragma once

#include <cstdio>
#include <string>

#include "absl/time/time.h"

namespace monoslam {

// A line that is redrawn in place on a terminal, and left out elsewhere. Not thread-safe.
class StatusLine {
 public:
  explicit StatusLine(std::FILE* stream);
  ~StatusLine() { Clear(); }

  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;

  bool on_terminal() const { return on_terminal_; }

  // ASCII text, cut to the terminal's width. Skipped if the last was drawn a moment ago.
  void Show(const std::string& text);

  // Makes room for an ordinary line.
  void Clear();

 private:
  std::FILE* stream_;
  bool on_terminal_;
  absl::Time drawn_ = absl::InfinitePast();
};

}  // namespace monoslam
