#pragma once

#include <span>
#include <string>
#include <string_view>

namespace monoslam::plot {

struct Point {
  double x = 0;
  double y = 0;
};

// Writes an SVG document on a white ground, in pixels from the top left. `style` is SVG attributes
// and must come from the program; `text` may come from anyone.
class Svg {
 public:
  Svg(double width, double height);

  // A point that is not finite breaks the line.
  void Line(std::span<const Point> points, std::string_view style);
  void Line(Point from, Point to, std::string_view style);
  void Dot(Point centre, double radius, std::string_view style);
  void Text(Point anchor, std::string_view text, std::string_view style);

  std::string Finish() &&;

 private:
  std::string document_;
};

}  // namespace monoslam::plot
