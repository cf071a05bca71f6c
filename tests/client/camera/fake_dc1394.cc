#include "tests/client/camera/fake_dc1394.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>

namespace monoslam {
namespace {

FakeFirewireBus* fake_bus = nullptr;

FakeIidcCamera& Fake(dc1394camera_t* handle) {
  return *std::ranges::find(fake_bus->cameras, handle->guid,
                            [](const FakeIidcCamera& camera) { return camera.handle.guid; });
}

template <typename T, typename Value>
dc1394error_t Store(T& place, Value value) {
  place = value;
  return DC1394_SUCCESS;
}

dc1394error_t StorePair(uint32_t* first, uint32_t* second, uint32_t a, uint32_t b) {
  *first = a;
  return Store(*second, b);
}

dc1394video_frame_t FrameShape(FakeIidcCamera& camera) {
  dc1394video_frame_t frame = {};
  frame.size[0] = camera.width;
  frame.size[1] = camera.height;
  frame.color_coding = camera.coding;
  if (camera.mode != DC1394_VIDEO_MODE_FORMAT7_0) {
    StorePair(frame.size, frame.size + 1, 640, 480);
    dc1394_get_color_coding_from_video_mode(&camera.handle, camera.mode, &frame.color_coding);
  }
  uint32_t bits = 0;
  dc1394_get_color_coding_bit_size(frame.color_coding, &bits);
  frame.data_depth = frame.color_coding == DC1394_COLOR_CODING_MONO16 ? 12 : 8;
  frame.stride = frame.size[0] * bits / 8;
  frame.total_bytes = frame.image_bytes = frame.stride * frame.size[1];
  return frame;
}

}  // namespace

FakeFirewireBus::FakeFirewireBus() { fake_bus = this; }
FakeFirewireBus::~FakeFirewireBus() { fake_bus = nullptr; }

FakeIidcCamera& FakeFirewireBus::Attach(uint64_t guid, bool b_capable) {
  FakeIidcCamera& camera = cameras.emplace_back();
  camera.handle.guid = guid;
  camera.handle.bmode_capable = b_capable ? DC1394_TRUE : DC1394_FALSE;
  return camera;
}

void FakeIidcCamera::Deliver(uint8_t value, uint64_t unix_time_us) {
  if (!transmitting || free_buffers == 0 || speed > fake_bus->fastest) return;
  --free_buffers;
  auto& [frame, bytes] = ready.emplace_back(FrameShape(*this), 0);
  bytes.assign(frame.image_bytes, value);
  frame.image = bytes.data();
  frame.timestamp = unix_time_us;
  eventfd_write(descriptor, 1);
}

// With C linkage these are the library's functions, whatever the namespace.
extern "C" {

using Handle = dc1394camera_t*;
using Mode = dc1394video_mode_t;

dc1394_t* dc1394_new() { return reinterpret_cast<dc1394_t*>(fake_bus); }
void dc1394_free(dc1394_t*) {}

dc1394error_t dc1394_camera_enumerate(dc1394_t*, dc1394camera_list_t** list) {
  *list = new dc1394camera_list_t{0, new dc1394camera_id_t[fake_bus->cameras.size()]};
  for (const auto& camera : fake_bus->cameras)
    (*list)->ids[(*list)->num++] = {0, camera.handle.guid};
  return DC1394_SUCCESS;
}

void dc1394_camera_free_list(dc1394camera_list_t* list) {
  delete[] list->ids;
  delete list;
}

Handle dc1394_camera_new(dc1394_t*, uint64_t guid) {
  for (FakeIidcCamera& camera : fake_bus->cameras) {
    if (camera.handle.guid != guid) continue;
    ++camera.handles;
    return &camera.handle;
  }
  return nullptr;
}

void dc1394_camera_free(Handle camera_handle) { --Fake(camera_handle).handles; }

dc1394error_t dc1394_video_get_supported_modes(Handle, dc1394video_modes_t* modes) {
  return Store(*modes, dc1394video_modes_t{
                           5,
                           {DC1394_VIDEO_MODE_640x480_YUV422, DC1394_VIDEO_MODE_640x480_MONO8,
                            DC1394_VIDEO_MODE_640x480_MONO16, DC1394_VIDEO_MODE_EXIF,
                            DC1394_VIDEO_MODE_FORMAT7_0}});
}

dc1394error_t dc1394_video_get_supported_framerates(Handle, Mode mode, dc1394framerates_t* rates) {
  if (mode >= DC1394_VIDEO_MODE_EXIF) return DC1394_INVALID_VIDEO_FORMAT;
  return Store(*rates, dc1394framerates_t{
                           3, {DC1394_FRAMERATE_15, DC1394_FRAMERATE_30, DC1394_FRAMERATE_60}});
}

dc1394error_t dc1394_video_set_operation_mode(Handle camera_handle, dc1394operation_mode_t mode) {
  const bool b_mode = mode == DC1394_OPERATION_MODE_1394B;
  if (b_mode && camera_handle->bmode_capable == DC1394_FALSE) return DC1394_FUNCTION_NOT_SUPPORTED;
  return Store(Fake(camera_handle).b_mode, b_mode);
}

dc1394error_t dc1394_video_set_iso_speed(Handle camera_handle, dc1394speed_t speed) {
  if (speed > DC1394_ISO_SPEED_400 && !Fake(camera_handle).b_mode) return DC1394_INVALID_ISO_SPEED;
  return Store(Fake(camera_handle).speed, speed);
}

dc1394error_t dc1394_video_set_mode(Handle camera_handle, Mode mode) {
  return Store(Fake(camera_handle).mode, mode);
}

dc1394error_t dc1394_video_set_framerate(Handle camera_handle, dc1394framerate_t rate) {
  return Store(Fake(camera_handle).rate, rate);
}

dc1394error_t dc1394_video_set_transmission(Handle camera_handle, dc1394switch_t pwr) {
  Fake(camera_handle).transmitting = pwr == DC1394_ON;
  Fake(camera_handle).Deliver(0);
  return DC1394_SUCCESS;
}

dc1394error_t dc1394_format7_get_max_image_size(Handle, Mode, uint32_t* h_size, uint32_t* v_size) {
  return StorePair(h_size, v_size, 1280, 960);
}

dc1394error_t dc1394_format7_get_unit_size(Handle, Mode, uint32_t* h_unit, uint32_t* v_unit) {
  return StorePair(h_unit, v_unit, 8, 2);
}

dc1394error_t dc1394_format7_get_image_size(Handle camera_handle, Mode, uint32_t* width,
                                            uint32_t* height) {
  return StorePair(width, height, Fake(camera_handle).width, Fake(camera_handle).height);
}

dc1394error_t dc1394_format7_get_image_position(Handle camera_handle, Mode, uint32_t* left,
                                                uint32_t* top) {
  return StorePair(left, top, Fake(camera_handle).left, Fake(camera_handle).top);
}

dc1394error_t dc1394_format7_get_packet_parameters(Handle camera_handle, Mode, uint32_t* unit,
                                                   uint32_t* max_bytes) {
  return StorePair(unit, max_bytes, 4, 1024 << Fake(camera_handle).speed);
}

dc1394error_t dc1394_format7_get_color_codings(Handle, Mode, dc1394color_codings_t* codings) {
  return Store(*codings,
               dc1394color_codings_t{2, {DC1394_COLOR_CODING_MONO8, DC1394_COLOR_CODING_RAW8}});
}

dc1394error_t dc1394_format7_set_roi(Handle camera_handle, Mode, dc1394color_coding_t coding,
                                     int32_t packet, int32_t left, int32_t top, int32_t width,
                                     int32_t height) {
  if (width % 8 != 0 || height % 2 != 0 || left + width > 1280 || top + height > 960) {
    return DC1394_FORMAT7_ERROR_FLAG_1;
  }
  FakeIidcCamera& camera = Fake(camera_handle);
  StorePair(&camera.left, &camera.top, left, top);
  StorePair(&camera.width, &camera.height, width, height);
  const int most = 1024 << camera.speed;
  camera.packet_bytes = packet == DC1394_USE_MAX_AVAIL ? most : std::clamp(packet, 4, most) / 4 * 4;
  return Store(camera.coding, coding);
}

dc1394error_t dc1394_feature_get(Handle, dc1394feature_info_t* feature) {
  feature->available = feature->absolute_capable = DC1394_TRUE;
  feature->abs_max = 0.0625;
  return StorePair(&feature->min, &feature->max, 0, 680);
}

dc1394error_t dc1394_feature_set_mode(Handle, dc1394feature_t, dc1394feature_mode_t) {
  return DC1394_SUCCESS;
}

dc1394error_t dc1394_feature_set_absolute_control(Handle, dc1394feature_t, dc1394switch_t) {
  return DC1394_SUCCESS;
}

dc1394error_t dc1394_feature_set_absolute_value(Handle camera_handle, dc1394feature_t feature,
                                                float value) {
  return feature == DC1394_FEATURE_SHUTTER ? Store(Fake(camera_handle).shutter_s, value)
                                           : DC1394_SUCCESS;
}

dc1394error_t dc1394_feature_set_value(Handle camera_handle, dc1394feature_t feature,
                                       uint32_t value) {
  return feature == DC1394_FEATURE_GAIN ? Store(Fake(camera_handle).gain, value)
                                        : DC1394_INVALID_FEATURE;
}

dc1394error_t dc1394_capture_setup(Handle camera_handle, uint32_t buffers, uint32_t) {
  FakeIidcCamera& camera = Fake(camera_handle);
  if (camera.bandwidth > 0) return DC1394_CAPTURE_IS_RUNNING;
  // At 30 Hz a fixed mode spreads a frame over 240 cycles.
  const uint32_t wanted = camera.mode == DC1394_VIDEO_MODE_FORMAT7_0
                              ? camera.packet_bytes
                              : FrameShape(camera).image_bytes / 480
                                    << (camera.rate - DC1394_FRAMERATE_15);
  uint32_t total = wanted;
  for (const FakeIidcCamera& other : fake_bus->cameras) total += other.bandwidth;
  if (total > 4915U * (1 << camera.speed) / 4) return DC1394_FAILURE;
  camera.descriptor = eventfd(0, EFD_SEMAPHORE | EFD_NONBLOCK);
  camera.free_buffers = buffers;
  return Store(camera.bandwidth, wanted);
}

dc1394error_t dc1394_capture_stop(Handle camera_handle) {
  FakeIidcCamera& camera = Fake(camera_handle);
  if (camera.bandwidth == 0) return DC1394_CAPTURE_IS_NOT_SET;
  close(camera.descriptor);
  camera.ready.clear();
  camera.lent.clear();
  return Store(camera.bandwidth, 0);
}

int dc1394_capture_get_fileno(Handle camera_handle) { return Fake(camera_handle).descriptor; }

dc1394error_t dc1394_capture_dequeue(Handle camera_handle, dc1394capture_policy_t policy,
                                     dc1394video_frame_t** frame) {
  FakeIidcCamera& camera = Fake(camera_handle);
  *frame = nullptr;
  if (camera.bandwidth == 0) return DC1394_CAPTURE_IS_NOT_SET;
  if (eventfd_t one = 0; eventfd_read(camera.descriptor, &one) != 0) {
    // The real one would wait for ever.
    return policy == DC1394_CAPTURE_POLICY_POLL ? DC1394_SUCCESS : DC1394_FAILURE;
  }
  camera.lent.splice(camera.lent.end(), camera.ready, camera.ready.begin());
  return Store(*frame, &camera.lent.back().first);
}

// The kernel fills the ring in order, so frames must come back in order.
dc1394error_t dc1394_capture_enqueue(Handle camera_handle, dc1394video_frame_t* frame) {
  FakeIidcCamera& camera = Fake(camera_handle);
  if (camera.lent.empty() || frame != &camera.lent.front().first) return DC1394_FAILURE;
  camera.lent.pop_front();
  return Store(camera.free_buffers, camera.free_buffers + 1);
}

dc1394bool_t dc1394_capture_is_frame_corrupt(Handle, dc1394video_frame_t*) { return DC1394_FALSE; }

}  // extern "C"

}  // namespace monoslam
