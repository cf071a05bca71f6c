#include "client/camera/camera_mode.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace monoslam {
namespace {

// In steps of about 5%, so that 29.97 Hz is as good as 30.
int64_t Mismatch(double a, double b) { return std::llround(20 * std::abs(std::log(a / b))); }

int Cost(const CameraMode& mode, bool needs_pixels) {
  if (mode.layout.packing == PixelLayout::kMjpeg) return needs_pixels ? 100 : 0;
  return mode.layout.packing + (mode.layout.two_bytes ? 10 : 0);
}

}  // namespace

std::string Describe(const CameraMode& mode) {
  std::string text = absl::StrFormat("%s %s%dx%d", mode.format, mode.scalable ? "up to " : "",
                                     mode.width, mode.height);
  if (mode.rates_hz.empty()) return text;
  const auto append = [](std::string* out, double hz) { absl::StrAppendFormat(out, "%.4g", hz); };
  return text + " at " + absl::StrJoin(mode.rates_hz, ", ", append) + " Hz";
}

std::string ListModes(std::span<const CameraMode> modes) {
  std::string text = "Its modes are:";
  for (const CameraMode& mode : modes) text += "\n  " + Describe(mode);
  return text;
}

absl::StatusOr<ModeChoice> ChooseMode(std::span<const CameraMode> modes,
                                      const CameraRequest& request) {
  if (modes.empty()) {
    return absl::InvalidArgumentError(
        request.source + " offers no format that can be read: MJPEG, grey, YUV, RGB or Bayer.");
  }
  const bool exact = request.width > 0 && !request.size_is_a_wish;
  const int width = request.width > 0 ? request.width : 640;
  const int height = request.width > 0 ? request.height : 480;
  const double rate_hz = request.rate_hz > 0 ? request.rate_hz : 30;

  std::optional<ModeChoice> best;
  std::tuple<bool, int64_t, int64_t, int64_t, bool, int> best_rank;
  for (size_t i = 0; i < modes.size(); ++i) {
    const CameraMode& mode = modes[i];
    if (!request.format.empty() && !absl::EqualsIgnoreCase(request.format, mode.format)) continue;
    ModeChoice choice{i, mode.scalable ? std::min(width, mode.width) : mode.width,
                      mode.scalable ? std::min(height, mode.height) : mode.height, rate_hz};
    const bool other_size = choice.width != width || choice.height != height;
    if ((other_size && exact) || std::max(choice.width, choice.height) > kMaxImageSide) continue;
    if (!mode.rates_hz.empty()) {
      choice.rate_hz = std::ranges::min(
          mode.rates_hz, {}, [&](double hz) { return std::abs(std::log(hz / rate_hz)); });
    }
    const std::tuple rank(other_size, Mismatch(choice.width * height, choice.height * width),
                          Mismatch(choice.width, width), Mismatch(choice.rate_hz, rate_hz),
                          mode.scalable, Cost(mode, request.needs_pixels));
    if (best && best_rank <= rank) continue;
    best = choice;
    best_rank = rank;
  }
  if (best) return *best;
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s has no %s mode%s. %s", request.source, request.format.empty() ? "usable" : request.format,
      exact ? absl::StrFormat(" of %dx%d", width, height) : "", ListModes(modes)));
}

}  // namespace monoslam
