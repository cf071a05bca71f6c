#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "client/camera/captured_frame.h"
#include "client/uplink/odometry_track.h"

namespace monoslam {

// The last few seconds of a robot's odometry. Not thread-safe.
class LiveOdometry {
 public:
  // How long after the newest sample a frame still gets a pose.
  static constexpr int64_t kReachNs = 150'000'000;

  // One moment on both clocks.
  struct Now {
    int64_t monotonic_ns = 0;
    int64_t unix_ns = 0;
  };

  // `notice` hears of the first bad line of each kind, and when odometry stops and comes back.
  explicit LiveOdometry(std::function<void(const std::string&)> notice)
      : notice_(std::move(notice)) {}

  // A TUM line, stamped on either clock.
  void AddLine(std::string_view line, const Now& now);

  // Gives the frame, which is on the monotonic clock, its pose if there is one.
  void Attach(CapturedFrame& frame);

  uint64_t bad_lines() const { return bad_lines_; }

 private:
  void Refuse(const std::string& kind, const std::string& problem);
  void NoteGap(int64_t time_ns);

  std::function<void(const std::string&)> notice_;
  OdometryTrack track_;
  uint64_t bad_lines_ = 0;
  std::set<std::string> named_;
  std::optional<int64_t> first_frame_ns_;
  std::optional<int64_t> last_attached_ns_;
  bool in_gap_ = false;
  bool gap_noticed_ = false;
  std::optional<int64_t> last_notice_ns_;
};

}  // namespace monoslam
