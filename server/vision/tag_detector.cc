#include "server/vision/tag_detector.h"

#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace monoslam {
namespace {

// Outlines are sought in about this many pixels, and then refined and read at full size.
constexpr double kOutlineSearchPixels = 320 * 240;
// No tag fits into less, and the library reads out of bounds in an image of a few pixels.
constexpr int kMinTagImageSide = 16;

template <typename T>
using OwnedByLibrary = std::unique_ptr<T, void (*)(T*)>;

// It keeps nothing from one image to the next.
class LibraryDetector {
 public:
  LibraryDetector() {
    // The table that corrects one bit takes 1 MB. For two bits it would take 37 MB.
    apriltag_detector_add_family_bits(detector_.get(), family_.get(), 1);
    detector_->nthreads = 1;
    // Most of the time goes into outlines that are too faint or too short for a readable tag.
    detector_->qtp.min_white_black_diff = 30;
    detector_->qtp.min_cluster_pixels = 48;
  }

  OwnedByLibrary<zarray_t> Detect(const GreyView& image, int decimation) {
    detector_->quad_decimate = static_cast<float>(decimation);
    // The library writes to the pixels only if it is asked to blur them.
    image_u8_t pixels{image.width, image.height, static_cast<int32_t>(image.stride),
                      const_cast<uint8_t*>(image.data)};
    return {apriltag_detector_detect(detector_.get(), &pixels), apriltag_detections_destroy};
  }

 private:
  // The detector frees the family's table, and so must go first.
  OwnedByLibrary<apriltag_family_t> family_{tag36h11_create(), tag36h11_destroy};
  OwnedByLibrary<apriltag_detector_t> detector_{apriltag_detector_create(),
                                                apriltag_detector_destroy};
};

// The library goes anticlockwise from the bottom left, and its first pixel's centre is (0.5, 0.5).
DetectedTag FromLibrary(const apriltag_detection_t& detection) {
  DetectedTag tag{.id = detection.id, .pixels = {}};
  for (int i = 0; i < 4; ++i) {
    tag.pixels[i] = {detection.p[3 - i][0] - 0.5, detection.p[3 - i][1] - 0.5};
  }
  return tag;
}

}  // namespace

std::vector<DetectedTag> DetectTags(const GreyView& image) {
  const int most_decimation = std::min(image.width, image.height) / kMinTagImageSide;
  if (most_decimation < 1) return {};
  const auto decimation =
      static_cast<int>(std::lround(std::sqrt(image.width / kOutlineSearchPixels * image.height)));
  thread_local LibraryDetector detector;
  const auto detections = detector.Detect(image, std::clamp(decimation, 1, most_decimation));

  std::vector<DetectedTag> all;
  for (int i = 0; i < zarray_size(detections.get()); ++i) {
    const apriltag_detection_t* detection = nullptr;
    zarray_get(detections.get(), i, static_cast<void*>(&detection));
    all.push_back(FromLibrary(*detection));
  }
  std::ranges::sort(all, {}, &DetectedTag::id);
  std::vector<DetectedTag> single;
  for (const DetectedTag& tag : all) {
    if (std::ranges::count(all, tag.id, &DetectedTag::id) == 1) single.push_back(tag);
  }
  return single;
}

}  // namespace monoslam
