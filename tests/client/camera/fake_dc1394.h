#pragma once

#include <dc1394/dc1394.h>

#include <cstdint>
#include <list>
#include <vector>

namespace monoslam {

// An IIDC camera with the fixed modes 640x480 MONO8, MONO16 and YUV422 at 15, 30 and 60 Hz, and a
// Format7 mode of up to 1280x960 in steps of 8x2, as MONO8 or RAW8.
struct FakeIidcCamera {
  // Makes a frame ready, with every byte set to `value`.
  void Deliver(uint8_t value, uint64_t unix_time_us = 0);

  dc1394camera_t handle = {};

  bool b_mode = false;
  dc1394speed_t speed = DC1394_ISO_SPEED_100;
  dc1394video_mode_t mode = DC1394_VIDEO_MODE_640x480_MONO8;
  dc1394framerate_t rate = DC1394_FRAMERATE_15;
  dc1394color_coding_t coding = DC1394_COLOR_CODING_MONO8;
  uint32_t left = 0, top = 0, width = 0, height = 0, packet_bytes = 0;
  float shutter_s = 0;
  uint32_t gain = 0;
  bool transmitting = false;

  int handles = 0;
  // Bytes in each cycle of the bus; 0 unless capture is set up.
  uint32_t bandwidth = 0;
  // Counts the frames that are ready.
  int descriptor = -1;
  uint32_t free_buffers = 0;
  std::list<std::pair<dc1394video_frame_t, std::vector<uint8_t>>> ready, lent;
};

// Stands in for those functions of libdc1394 2.2.6 that reach hardware, and behaves as their source
// does. Its tables and other pure functions stay real. There can be one at a time.
struct FakeFirewireBus {
  FakeFirewireBus();
  ~FakeFirewireBus();

  FakeIidcCamera& Attach(uint64_t guid, bool b_capable = false);

  // Above it a camera accepts the speed, but nothing arrives.
  dc1394speed_t fastest = DC1394_ISO_SPEED_800;
  std::list<FakeIidcCamera> cameras;
};

}  // namespace monoslam
