#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>

#include "server/vision/pyramid.h"

namespace monoslam {

// 256 comparisons of grey levels around a point. Saved maps hold these, so the pattern is part of
// their format.
using Descriptor = std::array<uint64_t, 4>;

// The pattern is laid out in angles, through `pixel_by_ray` (the lens's derivative by normalised
// coordinates), and turned towards the brighter side. So it depends on neither camera nor roll.
Descriptor DescribeCorner(const Pyramid& frame, const Eigen::Vector2d& pixel,
                          const Eigen::Matrix2d& pixel_by_ray);

// The number of comparisons that differ.
inline int Distance(const Descriptor& a, const Descriptor& b) {
  // Plain x86-64 has no instruction for this, and std::popcount would call a function per word.
  uint64_t byte_counts = 0;
  for (size_t i = 0; i < a.size(); ++i) {
    uint64_t bits = a[i] ^ b[i];
    bits -= (bits >> 1) & 0x5555555555555555;
    bits = (bits & 0x3333333333333333) + ((bits >> 2) & 0x3333333333333333);
    byte_counts += (bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F;
  }
  const uint64_t pair_counts =
      (byte_counts & 0x00FF00FF00FF00FF) + ((byte_counts >> 8) & 0x00FF00FF00FF00FF);
  return static_cast<int>((pair_counts * 0x0001000100010001) >> 48);
}

}  // namespace monoslam
