#include "server/vision/descriptor.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "server/vision/window_map.h"

namespace monoslam {
namespace {

// The pattern lies on a grid of this many points each way, this many radians apart.
constexpr int kGrid = 16;
constexpr double kGridStepRad = 1.0 / 140;
constexpr int kBits = 256;
constexpr int kMaxPairDistance = 6;

// Pairs of places in a PatchWindow, from a fixed congruential sequence. The two of a pair lie side
// by side across the pattern's axis: along it, the brighter side would nearly always win.
constexpr auto kPattern = [] {
  uint32_t state = 1;
  const auto draw = [&](uint32_t count) {
    state = state * 1664525 + 1013904223;
    return static_cast<int>((state >> 16) % count);
  };
  const auto coordinate = [&] {
    const int wide = draw(kGrid - 2);
    return wide + draw(3);
  };

  std::array<std::pair<int, int>, kBits> pattern;
  for (auto& [a, b] : pattern) {
    const int x = coordinate();
    const int y = coordinate();
    const int other_x = std::clamp(x + draw(3) - 1, 0, kGrid - 1);
    int other_y = y;
    const auto apart = [&] { return std::max(other_y - y, y - other_y); };
    while (apart() < 2 || apart() > kMaxPairDistance) other_y = coordinate();
    a = y * PatchWindow::kStride + x;
    b = other_y * PatchWindow::kStride + other_x;
  }
  return pattern;
}();

void SampleGrid(const GreyView& image, const Eigen::Vector2d& centre, const Eigen::Matrix2d& step,
                PatchWindow& window) {
  SampleWindow(image, MapAbout(centre, step, kGrid - 2), kGrid - 2, /*accumulate=*/false, window);
}

Eigen::Vector2d TowardsBrighterSide(const PatchWindow& window) {
  constexpr float kRadius = kGrid / 2.0F;
  Eigen::Vector2f moment = Eigen::Vector2f::Zero();
  for (int y = 0; y < kGrid; ++y) {
    for (int x = 0; x < kGrid; ++x) {
      const Eigen::Vector2f offset = Eigen::Vector2i(x, y).cast<float>().array() - (kRadius - 0.5F);
      if (offset.squaredNorm() < kRadius * kRadius)
        moment += offset * window.values[y * PatchWindow::kStride + x];
    }
  }
  return moment.isZero() ? Eigen::Vector2d::UnitX() : moment.cast<double>().normalized();
}

}  // namespace

Descriptor DescribeCorner(const Pyramid& frame, const Eigen::Vector2d& pixel,
                          const Eigen::Matrix2d& pixel_by_ray) {
  // The level whose pixels are nearest in size to the grid's, so that its blur suits the grid.
  const double step_px = kGridStepRad * std::sqrt(std::abs(pixel_by_ray.determinant()));
  const int level =
      std::clamp(static_cast<int>(std::lround(std::log2(step_px + 1e-9))), 0, Pyramid::kLevels - 1);
  const GreyView image = frame.level(level);
  const Eigen::Vector2d centre = pixel / (1 << level);
  const Eigen::Matrix2d step = pixel_by_ray * (kGridStepRad / (1 << level));

  PatchWindow window;
  SampleGrid(image, centre, step, window);
  const Eigen::Vector2d axis = TowardsBrighterSide(window);
  Eigen::Matrix2d turn;
  turn << axis.x(), -axis.y(), axis.y(), axis.x();
  SampleGrid(image, centre, step * turn, window);

  Descriptor descriptor{};
  for (int bit = 0; bit < kBits; ++bit) {
    const bool darker = window.values[kPattern[bit].first] < window.values[kPattern[bit].second];
    descriptor[bit / 64] |= static_cast<uint64_t>(darker) << (bit % 64);
  }
  return descriptor;
}

}  // namespace monoslam
