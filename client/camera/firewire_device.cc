#include "client/camera/firewire_device.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace monoslam {
namespace {

struct FirewireCoding {
  dc1394color_coding_t coding;
  const char* name;
  PixelLayout layout;
};

// IIDC sends 16-bit samples with the high byte first, and YUV422 as UYVY.
constexpr FirewireCoding kFirewireCodings[] = {
    {DC1394_COLOR_CODING_MONO8, "MONO8", {PixelLayout::kGrey}},
    {DC1394_COLOR_CODING_MONO16, "MONO16", {PixelLayout::kGrey, true, 16, true}},
    {DC1394_COLOR_CODING_YUV411, "YUV411", {PixelLayout::kUyyvyy}},
    {DC1394_COLOR_CODING_YUV422, "YUV422", {PixelLayout::kUyvy}},
    {DC1394_COLOR_CODING_YUV444, "YUV444", {PixelLayout::kUyv}},
    {DC1394_COLOR_CODING_RGB8, "RGB8", {PixelLayout::kRgb}},
    {DC1394_COLOR_CODING_RAW8, "RAW8", {PixelLayout::kBayer}},
    {DC1394_COLOR_CODING_RAW16, "RAW16", {PixelLayout::kBayer, true, 16, true}},
};

// Null on a machine with neither FireWire nor USB.
dc1394_t* NewLibrary() {
  // It would print to stderr what it also returns.
  for (const dc1394log_t level : {DC1394_LOG_ERROR, DC1394_LOG_WARNING}) {
    dc1394_log_register_handler(
        level, [](dc1394log_t, const char*, void*) {}, nullptr);
  }
  return dc1394_new();
}

std::vector<std::string> SourcesOf(dc1394_t* library) {
  std::vector<std::string> sources;
  dc1394camera_list_t* list = nullptr;
  if (library == nullptr || dc1394_camera_enumerate(library, &list) != DC1394_SUCCESS) return {};
  for (uint32_t i = 0; i < list->num; ++i) {
    sources.push_back(absl::StrFormat("firewire:%016x", list->ids[i].guid));
  }
  dc1394_camera_free_list(list);
  // A camera with several units is listed once for each.
  sources.erase(std::unique(sources.begin(), sources.end()), sources.end());
  return sources;
}

}  // namespace

std::vector<std::string> FirewireDevice::Sources() {
  FirewireDevice none;
  none.library_.reset(NewLibrary());
  return SourcesOf(none.library_.get());
}

absl::StatusOr<std::unique_ptr<FirewireDevice>> FirewireDevice::Open(const std::string& source) {
  std::unique_ptr<FirewireDevice> device(new FirewireDevice);
  device->library_.reset(NewLibrary());
  const std::vector<std::string> attached = SourcesOf(device->library_.get());
  const std::string names = absl::StrJoin(attached, ", ");
  if (source == "firewire" && attached.size() > 1) {
    return absl::InvalidArgumentError("there are several FireWire cameras. Name one: " + names);
  }
  const std::string wanted = source == "firewire" && !attached.empty() ? attached[0] : source;
  uint64_t guid = 0;
  if (wanted != "firewire" && !absl::SimpleHexAtoi(wanted.substr(wanted.find(':') + 1), &guid)) {
    return absl::InvalidArgumentError(
        source + ": expected a GUID in hexadecimal, as in firewire:00b09d0100a01a9a");
  }
  if (attached.empty()) {
    return absl::UnavailableError(
        "no FireWire camera is found. Check its cable and power, and that you may write to "
        "/dev/fw*, which usually takes the `video` group.");
  }
  device->handle_.reset(dc1394_camera_new(device->library_.get(), guid));
  if (!device->handle_) {
    return absl::UnavailableError(absl::StrFormat("cannot open %s. Attached: %s", source, names));
  }
  dc1394video_modes_t modes{};
  const absl::Status listed = device->Check(
      dc1394_video_get_supported_modes(device->handle(), &modes), "list the modes of");
  if (!listed.ok()) return listed;
  for (const dc1394video_mode_t mode : std::span(modes.modes, modes.num)) {
    if (dc1394_is_video_mode_scalable(mode) == DC1394_TRUE) {
      device->AddFormat7Modes(mode);
    } else {
      device->AddFixedMode(mode);
    }
  }
  return device;
}

std::string FirewireDevice::name() const {
  // Either is null if the camera's ROM lacks it.
  return absl::StrFormat("%s %s", handle_->vendor != nullptr ? handle_->vendor : "IIDC",
                         handle_->model != nullptr ? handle_->model : "camera");
}

std::string FirewireDevice::guid() const { return absl::StrFormat("%016x", handle_->guid); }

absl::Status FirewireDevice::Check(dc1394error_t error, const std::string& action) const {
  if (error == DC1394_SUCCESS) return absl::OkStatus();
  const char* const cause = dc1394_error_get_string(error);
  return absl::UnavailableError(absl::StrFormat("cannot %s firewire:%s: %s.", action, guid(),
                                                cause != nullptr ? cause : "unknown error"));
}

void FirewireDevice::AddFixedMode(dc1394video_mode_t mode) {
  ModeId id{mode, {}, {}};
  uint32_t width = 0;
  uint32_t height = 0;
  // These fail for the still-image mode.
  if (dc1394_get_image_size_from_video_mode(handle(), mode, &width, &height) != DC1394_SUCCESS ||
      dc1394_get_color_coding_from_video_mode(handle(), mode, &id.coding) != DC1394_SUCCESS ||
      dc1394_video_get_supported_framerates(handle(), mode, &id.rates) != DC1394_SUCCESS ||
      id.rates.num == 0) {
    return;
  }
  std::vector<double> rates_hz;
  for (const dc1394framerate_t rate : std::span(id.rates.framerates, id.rates.num)) {
    float hz = 0;
    dc1394_framerate_as_float(rate, &hz);
    rates_hz.push_back(hz);
  }
  Add({"", {}, static_cast<int>(width), static_cast<int>(height), false, rates_hz}, id);
}

void FirewireDevice::AddFormat7Modes(dc1394video_mode_t mode) {
  uint32_t width = 0;
  uint32_t height = 0;
  dc1394color_codings_t codings{};
  if (dc1394_format7_get_max_image_size(handle(), mode, &width, &height) != DC1394_SUCCESS ||
      dc1394_format7_get_color_codings(handle(), mode, &codings) != DC1394_SUCCESS) {
    return;
  }
  const std::string prefix = absl::StrFormat("FORMAT7_%d:", mode - DC1394_VIDEO_MODE_FORMAT7_0);
  for (const dc1394color_coding_t coding : std::span(codings.codings, codings.num)) {
    Add({prefix, {}, static_cast<int>(width), static_cast<int>(height), true, {}},
        {mode, coding, {}});
  }
}

void FirewireDevice::Add(CameraMode mode, const ModeId& id) {
  const auto* known = std::ranges::find(kFirewireCodings, id.coding, &FirewireCoding::coding);
  if (known == std::end(kFirewireCodings)) return;
  mode.format += known->name;
  mode.layout = known->layout;
  modes_.push_back(std::move(mode));
  ids_.push_back(id);
}

}  // namespace monoslam
