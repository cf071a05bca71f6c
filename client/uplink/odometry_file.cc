#include "client/uplink/odometry_file.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "common/formats/timestamps.h"

namespace monoslam {
namespace {

constexpr int kNamedGaps = 5;
constexpr int64_t kSlowestStepNs = 10'000'000'000;

// The longest subsequence whose times rise, so that one wild time costs only its own sample.
OdometryTrack RisingPart(const Trajectory& samples) {
  std::vector<int64_t> least_end_ns;  // of a subsequence of each length
  std::vector<size_t> place;
  for (const StampedPose& sample : samples) {
    place.push_back(std::ranges::lower_bound(least_end_ns, sample.time_ns) - least_end_ns.begin());
    least_end_ns.resize(std::max(least_end_ns.size(), place.back() + 1));
    least_end_ns[place.back()] = sample.time_ns;
  }
  OdometryTrack track;
  for (size_t i = samples.size(); i-- > 0;) {
    if (place[i] + track.size() + 1 == least_end_ns.size()) track.push_front(samples[i]);
  }
  return track;
}

// Half as much again as the usual step, so that a slow sensor has a gap only where a sample lacks.
int64_t MaxGapOf(const OdometryTrack& track) {
  std::vector<int64_t> steps_ns;
  for (size_t i = 1; i < track.size(); ++i)
    steps_ns.push_back(track[i].time_ns - track[i - 1].time_ns);
  if (steps_ns.empty()) return kMaxOdometryGapNs;
  const auto middle = steps_ns.begin() + (std::ssize(steps_ns) - 1) / 2;
  std::ranges::nth_element(steps_ns, middle);
  return std::max(kMaxOdometryGapNs, std::min(*middle, kSlowestStepNs) * 3 / 2);
}

}  // namespace

absl::StatusOr<OdometryFile> OdometryFile::Read(const std::filesystem::path& path,
                                                const Warn& warn) {
  const absl::StatusOr<Trajectory> samples = ReadTrajectory(path);
  if (!samples.ok()) return samples.status();
  OdometryFile file;
  file.path_ = path;
  file.track_ = RisingPart(*samples);
  file.max_gap_ns_ = MaxGapOf(file.track_);
  if (file.track_.size() < samples->size()) {
    warn(absl::StrFormat(
        "%s: leaving out %d of its %d poses, whose times repeat or go back. Was its clock reset?",
        path.string(), samples->size() - file.track_.size(), samples->size()));
  }
  return file;
}

void OdometryFile::Attach(CapturedFrame& frame, const Warn& warn) {
  frame.odometry_from_base = OdometryAt(track_, frame.time_ns, max_gap_ns_, 0);
  const bool was_missing = std::exchange(missing_, !frame.odometry_from_base);
  if (!missing_) ++attached_;
  if (!missing_ || was_missing || ++gaps_ > kNamedGaps) return;
  const int64_t first_ns = track_.front().time_ns;
  const int64_t last_ns = track_.back().time_ns;
  std::string cause = "it has a gap there";
  if (frame.time_ns < first_ns || frame.time_ns > last_ns) {
    cause =
        absl::StrFormat("it runs from %s to %s s", FormatSeconds(first_ns), FormatSeconds(last_ns));
    if (attached_ == 0 &&
        std::max(first_ns - frame.time_ns, frame.time_ns - last_ns) > max_gap_ns_) {
      cause += ". Is it on the recording's clock?";
    }
  }
  if (!cause.ends_with('?')) cause += '.';
  warn(absl::StrFormat(
      "%s has no odometry for the frame at %s s: %s Tracking goes on by vision alone",
      path_.string(), FormatSeconds(frame.time_ns), cause));
}

}  // namespace monoslam
