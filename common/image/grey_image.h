#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace monoslam {

// The largest width and height that any part of Monoslam accepts.
inline constexpr int kMaxImageSide = 4096;

// Somebody else's 8-bit grey pixels. Rows are `stride` bytes apart.
struct GreyView {
  const uint8_t* data = nullptr;
  int width = 0;
  int height = 0;
  std::ptrdiff_t stride = 0;

  const uint8_t* row(int y) const { return data + y * stride; }
};

// An 8-bit grey image with packed rows.
class GreyImage {
 public:
  GreyImage() = default;
  GreyImage(int width, int height, uint8_t value = 0)
      : width_(width), height_(height), pixels_(static_cast<size_t>(width) * height, value) {}

  // Keeps the allocation where it can. The pixels are unspecified afterwards.
  void Resize(int width, int height) {
    width_ = width;
    height_ = height;
    pixels_.resize(static_cast<size_t>(width) * height);
  }

  int width() const { return width_; }
  int height() const { return height_; }
  uint8_t* row(int y) { return pixels_.data() + static_cast<size_t>(y) * width_; }
  const uint8_t* row(int y) const { return pixels_.data() + static_cast<size_t>(y) * width_; }
  GreyView view() const { return {pixels_.data(), width_, height_, width_}; }

  bool operator==(const GreyImage&) const = default;

 private:
  int width_ = 0;
  int height_ = 0;
  std::vector<uint8_t> pixels_;
};

}  // namespace monoslam
