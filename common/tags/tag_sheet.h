#pragma once

#include <string>

namespace monoslam {

// An SVG document that prints the tag with a black square of `size_m`, inside the white margin that
// it needs, and with its id, size and axes below. It is 1.25 sizes wide and 1.5 high.
std::string TagSheetSvg(int id, double size_m);

}  // namespace monoslam
