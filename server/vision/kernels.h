#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "common/image/grey_image.h"

// The per-pixel loops, on the widest vectors that the processor has. They check no bounds, and
// read whole vectors: each says how much margin its image must have.

namespace monoslam {

inline constexpr int kMaxPatchSize = 22;

// Grey levels of a square patch with a border of one pixel.
struct PatchWindow {
  static constexpr int kStride = 32;
  alignas(64) std::array<float, kStride*(kMaxPatchSize + 2)> values;
};

// A patch less its mean, and its gradients. Entries to the right of the patch are zero.
struct PatchPlanes {
  static constexpr int kStride = 24;
  using Plane = std::array<float, kStride * kMaxPatchSize>;
  int size = 0;
  alignas(64) Plane value;
  alignas(64) Plane dx;
  alignas(64) Plane dy;
};

// Sums over a patch of its planes v, x and y, and of their products.
struct PatchMoments {
  float x, y, vv, vx, vy, xx, xy, yy;
};

// Sums over a patch of the image's values c, less some constant, and of their products.
struct Correlation {
  float c, cc, cv, cx, cy;
};

// The point of the image that pixel (i, j) of a window shows: origin + i * across + j * down.
struct WindowMap {
  std::array<float, 2> origin, across, down;
};

// Fills the window of a patch of `size` by bilinear interpolation, or adds to it with `accumulate`.
// Points outside the image take the nearest pixel inside. Reads 15 bytes past a row's end.
void SampleWindow(const GreyView& image, const WindowMap& map, int size, bool accumulate,
                  PatchWindow& window);

PatchMoments SplitIntoPlanes(const PatchWindow& window, int size, PatchPlanes& planes);

// Compares a patch with the image, its first pixel at (x, y). Reads the patch's area, one pixel
// below it, and up to 8 to its right.
Correlation Correlate(const GreyView& image, float x, float y, const PatchPlanes& planes);

// Blurs by (1 4 6 4 1) / 16 both ways and keeps the even pixels. Reads 2 pixels around the image
// and 34 to its right, and writes up to 15 past each row's end.
void Halve(const GreyView& image, uint8_t* half, std::ptrdiff_t half_stride);

// The smaller eigenvalue of the mean structure tensor of 5x5 pixels, in (grey levels per pixel)^2.
// Reads 3 pixels around the image and 19 to its right. Rows of `scores` are `stride` apart, which
// must be at least the width rounded up to 8.
void ScoreCorners(const GreyView& image, float* scores, std::ptrdiff_t stride);

}  // namespace monoslam
