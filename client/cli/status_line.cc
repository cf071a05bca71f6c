#include "client/cli/status_line.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include "absl/time/clock.h"

namespace monoslam {

StatusLine::StatusLine(std::FILE* stream)
    : stream_(stream), on_terminal_(isatty(fileno(stream)) == 1) {}

void StatusLine::Show(const std::string& text) {
  if (!on_terminal_ || absl::AbsDuration(absl::Now() - drawn_) < absl::Milliseconds(80)) return;
  drawn_ = absl::Now();
  winsize window{};
  ioctl(fileno(stream_), TIOCGWINSZ, &window);
  // A line that wraps cannot be redrawn.
  const int width = window.ws_col > 0 ? window.ws_col - 1 : 79;
  std::fprintf(stream_, "\r%.*s\x1b[K", width, text.c_str());
  std::fflush(stream_);
}

void StatusLine::Clear() {
  if (drawn_ == absl::InfinitePast()) return;
  drawn_ = absl::InfinitePast();
  std::fputs("\r\x1b[K", stream_);
  std::fflush(stream_);
}

}  // namespace monoslam
