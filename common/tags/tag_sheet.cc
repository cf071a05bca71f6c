#include "common/tags/tag_sheet.h"

#include "absl/strings/str_format.h"
#include "common/tags/tag_pattern.h"

namespace monoslam {

std::string TagSheetSvg(int id, double size_m) {
  // A cell is 100 units. One path holds them all, so that no seam shows between two.
  const TagPattern white = PatternOfTag(id);
  std::string cells;
  for (int y = 0; y < kTagCells; ++y) {
    for (int x = 0; x < kTagCells; ++x) {
      if (!white[y][x]) absl::StrAppendFormat(&cells, "M%d %dh100v100h-100z", 100 * x, 100 * y);
    }
  }
  const double cell_mm = 1000 * size_m / kTagCells;
  return absl::StrFormat(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="%gmm" height="%gmm" viewBox="-100 -100 1000 1200">
<rect x="-100" y="-100" width="1000" height="1200" fill="white"/>
<path fill="black" d="%s"/>
<g fill="none" stroke="#777" stroke-width="2">
<path d="M400 -100v20M400 900v-20M-100 400h20M900 400h-20"/>
<path stroke-width="3" d="M0 940h100m-16 -9l16 9l-16 9M0 940v100m-9 -16l9 16l9 -16"/>
</g>
<g font-family="sans-serif" font-size="24" fill="#444">
<text x="110" y="947">x</text>
<text x="-6" y="1068">y</text>
<text x="170" y="955" font-size="36">AprilTag 36h11, id %d</text>
<text x="170" y="998">Black square: %g mm. Print at 100%%.</text>
<text x="170" y="1033">The origin is its centre, between the ticks.</text>
<text x="170" y="1068">z goes into the paper. Keep the white margin.</text>
</g>
</svg>
)",
      10 * cell_mm, 12 * cell_mm, cells, id, 1000 * size_m);
}

}  // namespace monoslam
