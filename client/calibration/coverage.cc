#include "client/calibration/coverage.h"

#include <algorithm>

namespace monoslam {

void Coverage::Add(const TargetView& view) {
  for (const Eigen::Vector2d& pixel : view.pixels) {
    const int column = static_cast<int>((pixel.x() + 0.5) * kColumns / width_);
    const int row = static_cast<int>((pixel.y() + 0.5) * kRows / height_);
    cells_[std::clamp(row, 0, kRows - 1)][std::clamp(column, 0, kColumns - 1)] = true;
  }
}

double Coverage::Share() const {
  double covered = 0;
  for (const auto& row : cells_) covered += static_cast<double>(std::ranges::count(row, true));
  return covered / (kColumns * kRows);
}

std::vector<std::string> Coverage::UncoveredParts() const {
  constexpr std::array<const char*, 9> kParts = {"top left",    "top",    "top right",
                                                 "left",        "centre", "right",
                                                 "bottom left", "bottom", "bottom right"};
  std::array<int, kParts.size()> covered = {};
  for (int row = 0; row < kRows; ++row) {
    for (int column = 0; column < kColumns; ++column) {
      if (Covers(column, row)) ++covered[3 * (3 * row / kRows) + 3 * column / kColumns];
    }
  }
  std::vector<std::string> parts;
  for (size_t i = 0; i < kParts.size(); ++i) {
    if (2 * covered[i] <= kColumns * kRows / 9) parts.emplace_back(kParts[i]);
  }
  return parts;
}

}  // namespace monoslam
