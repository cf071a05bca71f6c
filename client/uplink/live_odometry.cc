#include "client/uplink/live_odometry.h"

#include <cstdlib>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/uplink/line_pipe.h"
#include "common/formats/pose_line.h"
#include "common/formats/timestamps.h"

namespace monoslam {
namespace {

// A sample further than this from now is on another clock.
constexpr int64_t kMaxOdometryAgeNs = 5'000'000'000;
// Two seconds at 2 kHz.
constexpr size_t kMaxLiveSamples = 4096;
constexpr int64_t kGapNoticePeriodNs = 10'000'000'000;

}  // namespace

void LiveOdometry::Refuse(const std::string& kind, const std::string& problem) {
  ++bad_lines_;
  if (!named_.insert(kind).second) return;
  notice_("warning: ignoring a line of odometry: " + problem +
          "\nFurther lines like it are only counted.");
}

void LiveOdometry::AddLine(std::string_view line, const Now& now) {
  const size_t start = line.find_first_not_of(" \t\r");
  if (start == std::string_view::npos || line[start] == '#') return;
  if (line.size() > LinePipe::kMaxLineBytes) {
    return Refuse("long", absl::StrFormat("it is longer than %d bytes", LinePipe::kMaxLineBytes));
  }
  absl::StatusOr<StampedPose> sample = ParseTumLine(line);
  if (!sample.ok()) return Refuse("form", std::string(sample.status().message()));
  if (std::abs(sample->time_ns - now.monotonic_ns) > kMaxOdometryAgeNs) {
    if (std::abs(sample->time_ns - now.unix_ns) > kMaxOdometryAgeNs) {
      return Refuse("clock",
                    absl::StrFormat("its time %s is old or on another clock. Stamp it in seconds "
                                    "of CLOCK_MONOTONIC (now %s) or Unix time (now %s)",
                                    FormatSeconds(sample->time_ns), FormatSeconds(now.monotonic_ns),
                                    FormatSeconds(now.unix_ns)));
    }
    sample->time_ns += now.monotonic_ns - now.unix_ns;
  }
  // Where the times go back, the newer word counts.
  while (!track_.empty() && track_.back().time_ns >= sample->time_ns) track_.pop_back();
  track_.push_back(*sample);
  if (track_.size() > kMaxLiveSamples) track_.pop_front();
}

void LiveOdometry::Attach(CapturedFrame& frame) {
  if (!first_frame_ns_) first_frame_ns_ = frame.time_ns;
  const std::optional<Pose> pose = OdometryAt(track_, frame.time_ns, kMaxOdometryGapNs, kReachNs);
  // A gap lasts so long that the replay of a recording, whose times are rounded, cannot bridge it.
  const bool too_soon = in_gap_ && last_attached_ns_ &&
                        frame.time_ns - *last_attached_ns_ <= kMaxOdometryGapNs + 1000;
  if (!pose || too_soon) return NoteGap(frame.time_ns);
  std::string line = FormatTumLine({frame.time_ns, *pose});
  const absl::StatusOr<StampedPose> as_written = ParseTumLine(line);
  if (!as_written.ok()) return NoteGap(frame.time_ns);
  frame.odometry_from_base = as_written->map_from_camera;
  frame.odometry_line = std::move(line);
  last_attached_ns_ = frame.time_ns;
  in_gap_ = false;
  if (std::exchange(gap_noticed_, false)) notice_("odometry is coming in");
}

void LiveOdometry::NoteGap(int64_t time_ns) {
  in_gap_ = true;
  // The writer gets two seconds to start.
  if (gap_noticed_ || (!last_attached_ns_ && time_ns - *first_frame_ns_ < 2'000'000'000) ||
      (last_notice_ns_ && time_ns - *last_notice_ns_ < kGapNoticePeriodNs)) {
    return;
  }
  gap_noticed_ = true;
  last_notice_ns_ = time_ns;
  notice_("warning: no odometry within 0.15 s of the frames; tracking goes on by vision alone");
}

}  // namespace monoslam
