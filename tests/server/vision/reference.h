#pragma once

#include <algorithm>
#include <cmath>
#include <opencv2/imgproc.hpp>
#include <random>

#include "server/vision/kernels.h"

// What the vision kernels should compute, by plain loops or by OpenCV.

namespace monoslam::reference {

inline GreyImage Noise(int width, int height) {
  std::mt19937 random(width * 1000 + height);
  GreyImage image(width, height);
  std::generate_n(image.row(0), width * height, [&] { return static_cast<uint8_t>(random()); });
  return image;
}

// Shares the pixels.
inline cv::Mat AsMat(const GreyView& image) {
  return {image.height, image.width, CV_8U, const_cast<uint8_t*>(image.data),
          static_cast<size_t>(image.stride)};
}

inline void Halve(const GreyView& image, cv::Mat& half) {
  cv::pyrDown(AsMat(image), half, {}, cv::BORDER_REPLICATE);
}

// OpenCV's gradients are per 255 grey levels and two pixels.
inline constexpr double kCornerScoreUnit = 255.0 * 255 / 4;

inline void ScoreCorners(const GreyView& image, cv::Mat& scores) {
  cv::cornerMinEigenVal(AsMat(image), scores, /*blockSize=*/5, /*ksize=*/3);
}

inline double Bilinear(const GreyView& image, double x, double y) {
  x = std::clamp(x, 0.0, image.width - 1.0);
  y = std::clamp(y, 0.0, image.height - 1.0);
  const int left = static_cast<int>(x);
  const int top = static_cast<int>(y);
  const auto along = [&](const uint8_t* row) {
    return row[left] + (x - left) * (row[std::min(left + 1, image.width - 1)] - row[left]);
  };
  const double above = along(image.row(top));
  return above + (y - top) * (along(image.row(std::min(top + 1, image.height - 1))) - above);
}

inline void SampleWindow(const GreyView& image, const WindowMap& map, int size,
                         PatchWindow& window) {
  for (int j = 0; j < size + 2; ++j) {
    for (int i = 0; i < size + 2; ++i) {
      const auto at = [&](int axis) {
        return map.origin[axis] + 1.0 * i * map.across[axis] + 1.0 * j * map.down[axis];
      };
      window.values[j * PatchWindow::kStride + i] =
          static_cast<float>(Bilinear(image, at(0), at(1)));
    }
  }
}

inline PatchMoments SplitIntoPlanes(const PatchWindow& window, int size, PatchPlanes& planes) {
  const auto at = [&](int i, int j) {
    return window.values[(j + 1) * PatchWindow::kStride + i + 1];
  };
  float sum = 0;
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) sum += at(i, j);
  }
  const float mean = sum / static_cast<float>(size * size);
  PatchMoments m{};
  for (int j = 0; j < size; ++j) {
    for (int i = 0; i < size; ++i) {
      const int to = j * PatchPlanes::kStride + i;
      const float v = planes.value[to] = at(i, j) - mean;
      const float x = planes.dx[to] = (at(i + 1, j) - at(i - 1, j)) / 2;
      const float y = planes.dy[to] = (at(i, j + 1) - at(i, j - 1)) / 2;
      m = {m.x + x,      m.y + y,      m.vv + v * v, m.vx + v * x,
           m.vy + v * y, m.xx + x * x, m.xy + x * y, m.yy + y * y};
    }
  }
  planes.size = size;
  return m;
}

// Of the image's values less `level`.
inline Correlation Correlate(const GreyView& image, double x, double y, const PatchPlanes& planes,
                             double level) {
  Correlation s{};
  for (int j = 0; j < planes.size; ++j) {
    for (int i = 0; i < planes.size; ++i) {
      const auto c = static_cast<float>(Bilinear(image, x + i, y + j) - level);
      const int at = j * PatchPlanes::kStride + i;
      s = {s.c + c, s.cc + c * c, s.cv + c * planes.value[at], s.cx + c * planes.dx[at],
           s.cy + c * planes.dy[at]};
    }
  }
  return s;
}

}  // namespace monoslam::reference
