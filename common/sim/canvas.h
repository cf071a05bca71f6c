#pragma once

#include <algorithm>

#include "common/image/grey_image.h"
#include "common/sim/random.h"

namespace monoslam::sim {

inline uint8_t RoundToGrey(double level) {
  return static_cast<uint8_t>(std::min(255.0, std::max(0.0, level + 0.5)));
}

// An upright rectangle on a canvas, in metres from its top left corner.
struct Area {
  double x = 0;
  double y = 0;
  double width = 0;
  double height = 0;

  Area Inset(double margin) const {
    return {x + margin, y + margin, width - 2 * margin, height - 2 * margin};
  }
};

// How Canvas::Shape departs from a sharp, opaque, upright rectangle.
struct Brush {
  double turn_rad = 0;
  double corner_radius_m = 0;
  double feather_m = 0;
  double opacity = 1;
};

// A grey picture that is drawn on in metres. Whatever falls outside it is left out.
class Canvas {
 public:
  Canvas(double width_m, double height_m, double texels_per_m);

  Area area() const { return area_; }

  // Fast, with edges on whole texels.
  void Fill(const Area& area, double grey);
  // With exact, smooth edges.
  void Shape(const Area& area, double grey, const Brush& brush = {});
  // Adds smooth random stains of about `size_m`, of up to `amplitude` grey levels.
  void Mottle(double size_m, double amplitude, Random& random);

  GreyImage Finish() && { return std::move(image_); }

 private:
  int Column(double x) const;
  int Row(double y) const;

  Area area_;
  GreyImage image_;
};

}  // namespace monoslam::sim
