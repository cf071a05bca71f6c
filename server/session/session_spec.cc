#include "server/session/session_spec.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/image/jpeg.h"
#include "common/net/convert.h"
#include "common/net/session_id.h"

namespace monoslam {
namespace {

// The options are repeated in every list of sessions, which must fit one message.
constexpr size_t kMaxOptionBytes = 4096;

absl::Status InField(const char* field, const absl::Status& error) {
  return absl::InvalidArgumentError(absl::StrCat(field, ": ", error.message()));
}

absl::Status CheckMaskSize(const std::string& jpeg, const Calibration& calibration) {
  const absl::StatusOr<JpegSize> size = ReadJpegSize(jpeg);
  if (!size.ok()) return InField("mask", size.status());
  if (size->width == calibration.width && size->height == calibration.height) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("The mask is ", size->width, "x", size->height, ", but the calibration is for ",
                   calibration.width, "x", calibration.height, ". Paint it over a frame."));
}

// Null if there is none.
const char* DifferenceOf(const SessionSpec& a, const SessionSpec& b) {
  if (a.options != b.options) return "other options";
  if (a.calibration != b.calibration) return "another calibration";
  if (a.saved_map != b.saved_map) return a.saved_map.empty() ? "no saved map" : "another saved map";
  if (a.mask_jpeg != b.mask_jpeg) return a.mask_jpeg.empty() ? "no mask" : "another mask";
  if (!a.keep_trajectory && b.keep_trajectory) return "no final trajectory to keep";
  return nullptr;
}

}  // namespace

absl::StatusOr<SessionSpec> SpecOf(const v1::Open& open, const std::string& owner) {
  const std::string id = open.session_id().empty() ? RandomSessionId() : open.session_id();
  if (absl::Status status = CheckSessionId(id); !status.ok()) return status;
  if (!v1::Delivery_IsValid(open.delivery())) {
    return absl::InvalidArgumentError(
        absl::StrCat("delivery is ", open.delivery(), ". Use DELIVERY_LIVE or DELIVERY_LOSSLESS."));
  }
  if (!open.has_calibration()) {
    return absl::InvalidArgumentError("calibration is missing. Every Open needs one.");
  }
  absl::StatusOr<Calibration> calibration = FromProto(open.calibration());
  if (!calibration.ok()) return InField("calibration", calibration.status());
  size_t option_bytes = 0;
  for (const auto& [key, value] : open.options()) option_bytes += key.size() + value.size();
  if (option_bytes > kMaxOptionBytes) {
    return absl::InvalidArgumentError(absl::StrCat(
        "options hold ", option_bytes, " bytes, above the limit of ", kMaxOptionBytes, "."));
  }
  absl::Status status;
  if (!open.saved_map().empty()) status.Update(CheckMapName(open.saved_map()));
  if (!open.mask_jpeg().empty()) status.Update(CheckMaskSize(open.mask_jpeg(), *calibration));
  if (!status.ok()) return status;
  return SessionSpec{.id = id,
                     .calibration = *std::move(calibration),
                     .options = {open.options().begin(), open.options().end()},
                     .owner = owner,
                     .saved_map = open.saved_map(),
                     .mask_jpeg = open.mask_jpeg(),
                     .keep_trajectory = open.keep_trajectory()};
}

v1::Open OpeningOf(const SessionSpec& spec) {
  v1::Open open;
  open.set_session_id(spec.id);
  ToProto(spec.calibration, open.mutable_calibration());
  open.mutable_options()->insert(spec.options.begin(), spec.options.end());
  open.set_saved_map(spec.saved_map);
  open.set_mask_jpeg(spec.mask_jpeg);
  open.set_keep_trajectory(spec.keep_trajectory);
  return open;
}

absl::StatusOr<Camera> CameraOf(const SessionSpec& spec) {
  absl::StatusOr<Camera> camera = Camera::Create(spec.calibration);
  if (!camera.ok()) return InField("calibration", camera.status());
  return camera;
}

absl::StatusOr<GreyImage> MaskOf(const SessionSpec& spec) {
  GreyImage mask;
  if (spec.mask_jpeg.empty()) return mask;
  const absl::Status status = DecodeJpeg(spec.mask_jpeg, &mask).status();
  if (!status.ok()) return InField("mask", status);
  return mask;
}

absl::Status CheckResumable(const SessionSpec& existing, const SessionSpec& wanted,
                            const Caller& caller) {
  absl::Status allowed = caller.CheckMayUse(existing.id, existing.owner);
  const char* const difference = DifferenceOf(existing, wanted);
  if (!allowed.ok() || difference == nullptr) return allowed;
  return absl::FailedPreconditionError(
      absl::StrCat("Session ", wanted.id, " began with ", difference,
                   ". Use another id, or end it with `monoslam sessions delete ", wanted.id, "`."));
}

}  // namespace monoslam
