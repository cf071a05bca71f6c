#include "client/uplink/mask_file.h"

#include <png.h>

#include <algorithm>
#include <memory>
#include <span>

#include "absl/strings/str_cat.h"
#include "common/formats/file.h"
#include "common/image/jpeg.h"

namespace monoslam {
namespace {

constexpr size_t kMaxMaskFileBytes = size_t{64} << 20;

absl::Status DecodePngOverWhite(std::string_view file, GreyImage* image) {
  png_image png = {};
  png.version = PNG_IMAGE_VERSION;
  const std::unique_ptr<png_image, void (*)(png_image*)> owner(&png, png_image_free);
  if (png_image_begin_read_from_memory(&png, file.data(), file.size()) != 0) {
    if (std::max(png.width, png.height) > kMaxImageSide) {
      return absl::OutOfRangeError(absl::StrCat("is above ", kMaxImageSide, " pixels a side"));
    }
    png.format = PNG_FORMAT_GRAY;
    png.flags |= PNG_IMAGE_FLAG_16BIT_sRGB;
    *image = GreyImage(static_cast<int>(png.width), static_cast<int>(png.height), 255);
    if (png_image_finish_read(&png, nullptr, image->row(0), 0, nullptr) != 0) {
      return absl::OkStatus();
    }
  }
  return absl::DataLossError(absl::StrCat("is a damaged PNG: ", png.message));
}

}  // namespace

absl::StatusOr<std::string> ReadMask(const std::filesystem::path& path) {
  const absl::StatusOr<std::string> file = ReadFile(path, kMaxMaskFileBytes);
  if (!file.ok()) return file.status();
  GreyImage mask;
  absl::Status status = absl::InvalidArgumentError("is neither PNG nor JPEG. Save it as a PNG");
  if (file->starts_with("\x89PNG")) status = DecodePngOverWhite(*file, &mask);
  if (file->starts_with("\xff\xd8")) status = DecodeJpeg(*file, &mask).status();
  if (!status.ok()) return FileError(path, std::string(status.message()));

  // Pure black and white, so that the JPEG's small errors cannot move an edge.
  const std::span pixels(mask.row(0), static_cast<size_t>(mask.width()) * mask.height());
  for (uint8_t& pixel : pixels) pixel = pixel < 128 ? 0 : 255;
  if (std::ranges::max(pixels) == 0) {
    return FileError(path, "masks the whole image. Paint white where features may be taken");
  }
  return EncodeJpeg(mask.view(), 90);
}

}  // namespace monoslam
