#pragma once

#include <array>

namespace monoslam {

// The cells along a side of a tag's black square.
inline constexpr int kTagCells = 8;

// Whether each cell is white, by row and then column, with the tag upright.
using TagPattern = std::array<std::array<bool, kTagCells>, kTagCells>;

// Of the family 36h11. Throws std::out_of_range unless `id` is from 0 to 586.
TagPattern PatternOfTag(int id);

}  // namespace monoslam
