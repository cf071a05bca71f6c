#pragma once

#include <string>
#include <vector>

#include "common/plot/svg.h"

namespace monoslam::plot {

// From Okabe and Ito's palette, which the colour-blind can tell apart.
enum class Colour { kBlue, kOrange, kGreen, kRed, kPurple, kGrey };

enum class Mark { kLine, kDashes, kDots };

struct Series {
  std::string label;  // Left out of the legend if empty.
  Colour colour = Colour::kBlue;
  Mark mark = Mark::kLine;
  std::vector<Point> points;  // One that is not finite leaves a gap.
};

// Its axes are fitted to the data.
struct Chart {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series;
  bool equal_scales = false;  // As a map needs.
  bool y_from_zero = false;
};

// Charts in rows of two.
struct Figure {
  std::string title;
  std::string subtitle;
  std::vector<Chart> charts;
};

// A self-contained document, the same in every locale. All labels are shown as plain text.
std::string ToSvg(const Figure& figure);

}  // namespace monoslam::plot
