#include "server/vision/pyramid.h"

#include <algorithm>

#include "server/vision/kernels.h"

namespace monoslam {
namespace {

constexpr int kBorder = Pyramid::kBorder;

void RepeatEdges(GreyImage& padded) {
  const int last_row = padded.height() - kBorder - 1;
  const int last_column = padded.width() - kBorder - 1;
  for (int y = kBorder; y <= last_row; ++y) {
    uint8_t* row = padded.row(y);
    std::fill_n(row, kBorder, row[kBorder]);
    std::fill_n(row + last_column + 1, kBorder, row[last_column]);
  }
  for (int i = 0; i < kBorder; ++i) {
    std::copy_n(padded.row(kBorder), padded.width(), padded.row(i));
    std::copy_n(padded.row(last_row), padded.width(), padded.row(last_row + 1 + i));
  }
}

}  // namespace

void Pyramid::Build(const GreyView& image) {
  int width = image.width;
  int height = image.height;
  for (int index = 0; index < kLevels; ++index) {
    GreyImage& padded = padded_[index];
    padded.Resize(width + 2 * kBorder, height + 2 * kBorder);
    if (index == 0) {
      for (int y = 0; y < height; ++y) {
        std::copy_n(image.row(y), width, padded.row(y + kBorder) + kBorder);
      }
    } else {
      // What this reads past the right border is the next row's, and reaches no kept pixel.
      Halve(level(index - 1), padded.row(kBorder) + kBorder, padded.width());
    }
    RepeatEdges(padded);
    width = (width + 1) / 2;
    height = (height + 1) / 2;
  }
}

GreyView Pyramid::level(int index) const {
  const GreyImage& padded = padded_[index];
  return {padded.row(kBorder) + kBorder, padded.width() - 2 * kBorder,
          padded.height() - 2 * kBorder, padded.width()};
}

}  // namespace monoslam
