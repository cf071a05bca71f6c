#include "client/camera/firewire_camera.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/camera/firewire_device.h"

namespace monoslam {
namespace {

constexpr uint32_t kFirewireBuffers = 4;
// A camera sends one packet in each cycle of the bus.
constexpr double kBusCyclesPerSecond = 8000;

// The library stamps frames by the wall clock, which can be set, or with 0 if it could not. So only
// the frame's age is believed, and only if it is likely.
int64_t FirewireTimeNs(const dc1394video_frame_t& frame) {
  const int64_t age_us = absl::ToUnixMicros(absl::Now()) - static_cast<int64_t>(frame.timestamp);
  return MonotonicNowNs() - (age_us >= 0 && age_us < 1'000'000 ? 1000 * age_us : 0);
}

class FirewireCamera : public LiveCamera {
 public:
  explicit FirewireCamera(std::unique_ptr<FirewireDevice> device)
      : device_(std::move(device)), handle_(device_->handle()) {
    info_.name = device_->name();
    info_.bus = device_->guid();
  }

  ~FirewireCamera() override { Stop(); }

  absl::Status Start(const CameraRequest& request) {
    const absl::StatusOr<ModeChoice> choice = ChooseMode(device_->modes(), request);
    if (!choice.ok()) return choice.status();
    // A program that was killed leaves the camera sending.
    dc1394_video_set_transmission(handle_, DC1394_OFF);
    if (absl::Status set = SetFeatures(request); !set.ok()) return set;
    if (handle_->bmode_capable == DC1394_TRUE) {
      // The camera accepts S800 even behind an S400 cable or card. Only a frame shows that it
      // works.
      absl::Status fast = StartAt(DC1394_ISO_SPEED_800, request, *choice);
      if (fast.ok()) fast = Read(absl::Seconds(1 + 2 / info_.rate_hz)).status();
      if (fast.ok() || absl::IsDataLoss(fast)) return absl::OkStatus();
      Stop();
      info_.warnings.push_back(request.source + " does not work at 800 Mbit/s here, and uses 400");
    }
    return StartAt(DC1394_ISO_SPEED_400, request, *choice);
  }

  absl::StatusOr<RawFrame> Read(absl::Duration timeout) override {
    if (absl::Status released = Release(); !released.ok()) return released;
    // DC1394_CAPTURE_POLICY_WAIT has no timeout, and goes on waiting after a signal.
    if (absl::Status ready = AwaitFrame(dc1394_capture_get_fileno(handle_), timeout); !ready.ok()) {
      return ready;
    }
    // `frames_behind` is always 0 on Linux, so the ring is emptied to find the newest.
    for (uint32_t i = 0; i < kFirewireBuffers; ++i) {
      dc1394video_frame_t* next = nullptr;
      absl::Status status = device_->Check(
          dc1394_capture_dequeue(handle_, DC1394_CAPTURE_POLICY_POLL, &next), "read");
      if (status.ok() && next == nullptr) break;
      status.Update(Release());
      if (!status.ok()) return status;
      held_ = next;
    }
    if (held_ == nullptr) return absl::DeadlineExceededError("no frame came");
    if (dc1394_capture_is_frame_corrupt(handle_, held_) == DC1394_TRUE) {
      return absl::DataLossError("the driver marked it as damaged");
    }
    PixelLayout layout = layout_;
    if (layout.two_bytes && held_->data_depth >= 8 && held_->data_depth <= 16) {
      layout.bits = static_cast<int>(held_->data_depth);
    }
    const size_t size = std::min<uint64_t>(held_->image_bytes, held_->total_bytes);
    return RawFrame{layout,
                    static_cast<int>(held_->size[0]),
                    static_cast<int>(held_->size[1]),
                    held_->stride,
                    {reinterpret_cast<const char*>(held_->image), size},
                    FirewireTimeNs(*held_)};
  }

 private:
  absl::Status StartAt(dc1394speed_t speed, const CameraRequest& request,
                       const ModeChoice& choice) {
    if (absl::Status set = SetSpeed(speed); !set.ok()) return set;
    const CameraMode& mode = device_->modes()[choice.index];
    const FirewireDevice::ModeId& id = device_->id(choice.index);
    info_.format = mode.format;
    info_.width = choice.width;
    info_.height = choice.height;
    info_.rate_hz = choice.rate_hz;
    layout_ = mode.layout;
    absl::Status status =
        device_->Check(dc1394_video_set_mode(handle_, id.mode), "set the mode of");
    if (status.ok()) status = mode.scalable ? SetRegion(id, request) : SetRate(mode, id, request);
    if (!status.ok()) return status;

    status = device_->Check(
        dc1394_capture_setup(handle_, kFirewireBuffers, DC1394_CAPTURE_FLAGS_DEFAULT), "start");
    if (!status.ok()) {
      return absl::UnavailableError(absl::StrFormat(
          "%s\nCameras on one bus share its bandwidth: try a lower --fps or --size on each.",
          status.message()));
    }
    capturing_ = true;
    return device_->Check(dc1394_video_set_transmission(handle_, DC1394_ON), "start");
  }

  // The operation mode comes first: in the legacy one, the library refuses speeds above 400.
  absl::Status SetSpeed(dc1394speed_t speed) const {
    dc1394error_t error = DC1394_SUCCESS;
    if (handle_->bmode_capable == DC1394_TRUE) {
      error = dc1394_video_set_operation_mode(handle_, speed > DC1394_ISO_SPEED_400
                                                           ? DC1394_OPERATION_MODE_1394B
                                                           : DC1394_OPERATION_MODE_LEGACY);
    }
    if (error == DC1394_SUCCESS) error = dc1394_video_set_iso_speed(handle_, speed);
    return device_->Check(error, "set the bus speed of");
  }

  absl::Status SetRate(const CameraMode& mode, const FirewireDevice::ModeId& id,
                       const CameraRequest& request) const {
    if (request.left != 0 || request.top != 0) {
      return absl::InvalidArgumentError("--offset needs a Format7 mode as --format. " +
                                        ListModes(device_->modes()));
    }
    const auto rate = std::ranges::find(mode.rates_hz, info_.rate_hz) - mode.rates_hz.begin();
    return device_->Check(dc1394_video_set_framerate(handle_, id.rates.framerates[rate]),
                          "set the rate of");
  }

  // Format7 has no rates: the packet size sets the pace. The smallest that reaches the rate leaves
  // the rest of the bus to other cameras.
  absl::Status SetRegion(const FirewireDevice::ModeId& id, const CameraRequest& request) {
    const auto set = [&](int32_t packet_bytes) {
      return dc1394_format7_set_roi(handle_, id.mode, id.coding, packet_bytes, request.left,
                                    request.top, info_.width, info_.height) == DC1394_SUCCESS;
    };
    // The packet's limits depend on the region, so that is set first.
    uint32_t unit = 0;
    uint32_t most = 0;
    if (!set(DC1394_USE_MAX_AVAIL) ||
        dc1394_format7_get_packet_parameters(handle_, id.mode, &unit, &most) != DC1394_SUCCESS ||
        most == 0) {
      return RegionRefused(id.mode, request);
    }
    if (unit == 0) unit = most;
    uint32_t bits = 0;
    dc1394_get_color_coding_bit_size(id.coding, &bits);
    const double frame_bytes = bits / 8.0 * info_.width * info_.height;
    const double packet = std::min<double>(
        most, unit * std::ceil(frame_bytes * info_.rate_hz / kBusCyclesPerSecond / unit));
    // Cameras before IIDC 1.30 have no error flag, and round the region without a word.
    uint32_t width = 0;
    uint32_t height = 0;
    uint32_t left = 0;
    uint32_t top = 0;
    if (!set(static_cast<int32_t>(packet)) ||
        dc1394_format7_get_image_size(handle_, id.mode, &width, &height) != DC1394_SUCCESS ||
        dc1394_format7_get_image_position(handle_, id.mode, &left, &top) != DC1394_SUCCESS ||
        std::cmp_not_equal(left, request.left) || std::cmp_not_equal(top, request.top)) {
      return RegionRefused(id.mode, request);
    }
    info_.width = static_cast<int>(width);
    info_.height = static_cast<int>(height);
    info_.rate_hz = kBusCyclesPerSecond / std::ceil(frame_bytes / packet);
    return absl::OkStatus();
  }

  absl::Status RegionRefused(dc1394video_mode_t mode, const CameraRequest& request) const {
    uint32_t across = 1;
    uint32_t down = 1;
    dc1394_format7_get_unit_size(handle_, mode, &across, &down);
    return absl::InvalidArgumentError(absl::StrFormat(
        "%s refuses the region %dx%d at %d,%d in %s, which goes in steps of %dx%d. %s",
        request.source, info_.width, info_.height, request.left, request.top, info_.format, across,
        down, ListModes(device_->modes())));
  }

  // Returns with the feature under manual control, if `value` is in its range.
  absl::Status TakeFeature(dc1394feature_t feature, bool absolute, const std::string& flag,
                           double value) const {
    dc1394feature_info_t about{};
    about.id = feature;
    if (dc1394_feature_get(handle_, &about) != DC1394_SUCCESS || about.available != DC1394_TRUE ||
        (absolute && about.absolute_capable != DC1394_TRUE)) {
      return absl::InvalidArgumentError(
          absl::StrFormat("firewire:%s has no control for %s.", info_.bus, flag));
    }
    const double lowest = absolute ? 1000.0 * about.abs_min : about.min;
    const double highest = absolute ? 1000.0 * about.abs_max : about.max;
    if (value < lowest || value > highest) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "firewire:%s takes %s from %g to %g, not %g.", info_.bus, flag, lowest, highest, value));
    }
    if (about.on_off_capable == DC1394_TRUE) dc1394_feature_set_power(handle_, feature, DC1394_ON);
    dc1394error_t error = dc1394_feature_set_mode(handle_, feature, DC1394_FEATURE_MODE_MANUAL);
    if (error == DC1394_SUCCESS) {
      error =
          dc1394_feature_set_absolute_control(handle_, feature, absolute ? DC1394_ON : DC1394_OFF);
    }
    return device_->Check(error, "set " + flag + " on");
  }

  absl::Status SetFeatures(const CameraRequest& request) const {
    if (request.exposure_ms) {
      // IIDC's "exposure" is the target of its automatic control; the time is the "shutter".
      absl::Status taken =
          TakeFeature(DC1394_FEATURE_SHUTTER, true, "--exposure", *request.exposure_ms);
      if (!taken.ok()) return taken;
      // This reports success whatever happens.
      dc1394_feature_set_absolute_value(handle_, DC1394_FEATURE_SHUTTER,
                                        static_cast<float>(*request.exposure_ms / 1000));
    }
    if (!request.gain) return absl::OkStatus();
    absl::Status taken = TakeFeature(DC1394_FEATURE_GAIN, false, "--gain", *request.gain);
    if (!taken.ok()) return taken;
    return device_->Check(dc1394_feature_set_value(handle_, DC1394_FEATURE_GAIN, *request.gain),
                          "set --gain on");
  }

  absl::Status Release() {
    if (held_ == nullptr) return absl::OkStatus();
    return device_->Check(dc1394_capture_enqueue(handle_, std::exchange(held_, nullptr)), "read");
  }

  // Gives the bus its channel and bandwidth back.
  void Stop() {
    if (!std::exchange(capturing_, false)) return;
    held_ = nullptr;
    dc1394_video_set_transmission(handle_, DC1394_OFF);
    dc1394_capture_stop(handle_);
  }

  const std::unique_ptr<FirewireDevice> device_;
  dc1394camera_t* const handle_;
  PixelLayout layout_;
  bool capturing_ = false;
  // The frame that the caller is looking at.
  dc1394video_frame_t* held_ = nullptr;
};

}  // namespace

absl::StatusOr<std::unique_ptr<LiveCamera>> OpenFirewireCamera(const CameraRequest& request) {
  absl::StatusOr<std::unique_ptr<FirewireDevice>> device = FirewireDevice::Open(request.source);
  if (!device.ok()) return device.status();
  auto camera = std::make_unique<FirewireCamera>(*std::move(device));
  if (absl::Status started = camera->Start(request); !started.ok()) return started;
  return camera;
}

std::vector<AttachedCamera> ListFirewireCameras() {
  std::vector<AttachedCamera> cameras;
  for (const std::string& source : FirewireDevice::Sources()) {
    if (const auto device = FirewireDevice::Open(source); device.ok()) {
      cameras.push_back({source, (*device)->name(), (*device)->guid(), (*device)->modes(), ""});
    } else {
      cameras.push_back({source, "", "", {}, std::string(device.status().message())});
    }
  }
  return cameras;
}

}  // namespace monoslam
