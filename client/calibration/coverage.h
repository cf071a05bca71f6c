#pragma once

#include <array>
#include <string>
#include <vector>

#include "client/calibration/view_set.h"

namespace monoslam {

// The cells of the image that the target has been in. Elsewhere a calibration is a guess.
class Coverage {
 public:
  static constexpr int kColumns = 9;
  static constexpr int kRows = 6;

  Coverage(int width, int height) : width_(width), height_(height) {}

  void Add(const TargetView& view);

  bool Covers(int column, int row) const { return cells_[row][column]; }
  double Share() const;

  // The ninths of the image, such as "top left", of which at most half is covered.
  std::vector<std::string> UncoveredParts() const;

 private:
  int width_;
  int height_;
  std::array<std::array<bool, kColumns>, kRows> cells_ = {};
};

}  // namespace monoslam
