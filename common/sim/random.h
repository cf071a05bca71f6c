#pragma once

#include <cstdint>

namespace monoslam::sim {

// SplitMix64. The standard library's distributions differ between implementations, and a seed
// should give the same scene with all of them.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t Bits() {
    uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  double Uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(Bits() >> 11) * 0x1p-53;
  }

  bool Chance(double probability) { return Uniform(0, 1) < probability; }

  // Mean 0 and variance 1. A sum of four uniform numbers: bell-shaped, ending at 3.5, and cheap
  // enough for every pixel.
  float Bell() {
    const uint64_t bits = Bits();
    const uint64_t pairs = (bits & 0x0000ffff0000ffff) + ((bits >> 16) & 0x0000ffff0000ffff);
    const auto sum = static_cast<int>((pairs & 0xffffffff) + (pairs >> 32));
    return static_cast<float>(sum - 2 * 65535) * (1.7320508F / 65536);
  }

 private:
  uint64_t state_;
};

}  // namespace monoslam::sim
