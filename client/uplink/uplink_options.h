#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "absl/time/time.h"
#include "client/camera/captured_frame.h"
#include "common/geometry/beacons.h"
#include "common/geometry/calibration.h"
#include "common/net/endpoint.h"

namespace monoslam {
namespace v1 {
class Open;
}

struct UplinkOptions {
  Endpoint server;
  // A random one if empty.
  std::string session_id;
  Calibration calibration;
  std::map<std::string, std::string> tracker_options;
  // As in Open.
  std::string saved_map;
  std::string mask_jpeg;
  bool keep_trajectory = false;
  Beacons beacons;
  std::optional<Pose> base_from_camera;
  // Whether Send waits for the server, or replaces the frame that is still waiting.
  bool lossless = false;
  // Frames sent but not yet answered. A live stream allows fewer on a slow link. Eight keep 30 Hz
  // flowing over a round trip of a quarter second.
  int max_in_flight = 8;

  // For how long a broken stream is tried again.
  absl::Duration patience = absl::ZeroDuration();
  // Whether that holds for the first connection too. Open then returns at once.
  bool await_server = false;
  // A stream counts as broken if a reply is this late. Keepalive would take far longer to tell.
  absl::Duration reply_timeout = absl::InfiniteDuration();

  // These are optional, and are called on the uplink's own thread.

  // Ends the patience early.
  std::function<bool()> give_up;
  // News of the connection, for people.
  std::function<void(const std::string&)> on_notice;
  // Each frame that the tracker saw, in order.
  std::function<void(const CapturedFrame&)> on_seen;
};

// The first message of each stream.
v1::Open OpeningOf(const UplinkOptions& options);

}  // namespace monoslam
