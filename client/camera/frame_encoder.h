#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace cv {
class Mat;
}

namespace monoslam {

// Turns the images of one recording into JPEG.
class FrameEncoder {
 public:
  // The content of an image file of any format.
  absl::StatusOr<std::string> FromFile(std::string bytes);

  // Grey or BGR, with 8 or 16 bits.
  absl::StatusOr<std::string> FromPixels(const cv::Mat& pixels);

 private:
  // Sensors of 10 to 14 bits often fill only the low end of 16, and would come out black. This is
  // the least 2^n - 1 that holds every value so far, so that brightness does not flicker.
  int white_ = 255;
};

}  // namespace monoslam
