#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "common/image/grey_image.h"

// Grey JPEG in and out, by libjpeg-turbo. The functions are thread-safe and print nothing. They
// keep no state, so that one frame's tables can never be applied to the next.
//
// The code of a failure says what is wrong with the data:
//   INVALID_ARGUMENT  not a JPEG, or of a kind that has no luma or cannot be read
//   DATA_LOSS         cut short, or damaged so that pixels are missing
//   OUT_OF_RANGE      above kMaxJpegBytes, kMaxImageSide or kMaxJpegScans

namespace monoslam {

inline constexpr size_t kMaxJpegBytes = size_t{8} << 20;
// Each scan of a progressive JPEG costs a pass over the image. Encoders write about ten.
inline constexpr int kMaxJpegScans = 32;

struct JpegSize {
  int width = 0;
  int height = 0;
};

// Reads the header alone, and allocates nothing for pixels.
absl::StatusOr<JpegSize> ReadJpegSize(std::string_view jpeg);

struct JpegReport {
  // Bytes before a marker were skipped, as many webcams need. The image is whole.
  bool stray_bytes = false;
};

// Decodes the luma into `image`, whose allocation is reused, and whose pixels are unspecified after
// a failure. Motion JPEG without Huffman tables gets the standard ones.
absl::StatusOr<JpegReport> DecodeJpeg(std::string_view jpeg, GreyImage* image);

// `quality` is from 1 to 100.
absl::StatusOr<std::string> EncodeJpeg(GreyView image, int quality);

}  // namespace monoslam
