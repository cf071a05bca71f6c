#include "common/plot/figure.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_format.h"

namespace monoslam::plot {
namespace {

constexpr double kHeaderHeight = 76;
constexpr double kCellWidth = 560;
constexpr double kCellHeight = 400;
// The plotting area within a cell.
constexpr double kAreaLeft = 76;
constexpr double kAreaTop = 40;
constexpr double kAreaWidth = 456;
constexpr double kAreaHeight = 300;

const char* CssColour(Colour colour) {
  constexpr std::array kColours = {"#0072b2", "#e69f00", "#009e73",
                                   "#d55e00", "#cc79a7", "#555b63"};
  return kColours.at(static_cast<size_t>(colour));
}

struct Range {
  double low = INFINITY;
  double high = -INFINITY;

  double span() const { return high - low; }
  double Share(double value) const { return (value - low) / span(); }

  void Include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }

  void WidenTo(double wider) {
    const double extra = (wider - span()) / 2;
    low -= extra;
    high += extra;
  }

  // Leaves a margin, and gives no data or a single value some room.
  void Pad() {
    if (!std::isfinite(span())) *this = {0, 1};
    const double magnitude = std::max(std::abs(low), std::abs(high));
    WidenTo(span() > magnitude * 1e-12 + 1e-12 ? span() * 1.08 : std::max(1.0, magnitude / 10));
  }
};

struct Tick {
  double value;
  std::string label;
};

// Multiples of 1, 2 or 5 times a power of ten, at least `least_step` apart.
std::vector<Tick> Ticks(const Range& range, double least_step) {
  const double power = std::pow(10, std::floor(std::log10(least_step)));
  const double ratio = least_step / power;
  const double step = power * (ratio > 5 ? 10 : ratio > 2 ? 5 : 2);
  const int decimals = std::max(0, -static_cast<int>(std::floor(std::log10(step) + 1e-9)));
  std::vector<Tick> ticks;
  for (int64_t i = std::llround(std::ceil(range.low / step));; ++i) {
    const double value = static_cast<double>(i) * step;
    if (!(value <= range.high)) return ticks;
    ticks.push_back({value, absl::StrFormat("%.*f", decimals, value)});
  }
}

class ChartPainter {
 public:
  ChartPainter(const Chart& chart, Point cell, Svg& svg)
      : chart_(chart), svg_(svg), left_(cell.x + kAreaLeft), top_(cell.y + kAreaTop) {
    for (const Series& series : chart.series) {
      for (const Point& point : series.points) {
        if (!std::isfinite(point.x) || !std::isfinite(point.y)) continue;
        x_.Include(point.x);
        y_.Include(point.y);
      }
    }
    if (chart.y_from_zero) y_.Include(0);
    const bool cut_at_zero = chart.y_from_zero && y_.low == 0;
    x_.Pad();
    y_.Pad();
    if (cut_at_zero) y_.low = 0;
    if (chart.equal_scales) {
      const double per_pixel = std::max(x_.span() / kAreaWidth, y_.span() / kAreaHeight);
      x_.WidenTo(per_pixel * kAreaWidth);
      y_.WidenTo(per_pixel * kAreaHeight);
    }
  }

  void Paint() {
    svg_.Text({left_, top_ - 14}, chart_.title,
              R"(font-size="14" font-weight="bold" fill="#22262b")");
    PaintAxes();
    for (const Series& series : chart_.series) {
      std::vector<Point> pixels(series.points.size());
      std::ranges::transform(series.points, pixels.begin(), [&](Point p) { return ToPixel(p); });
      PaintMarks(series, pixels);
    }
    PaintLegend();
  }

 private:
  Point ToPixel(Point point) const {
    return {left_ + x_.Share(point.x) * kAreaWidth, top_ + (1 - y_.Share(point.y)) * kAreaHeight};
  }

  void PaintAxes() {
    constexpr char kGrid[] = R"(stroke="#e6e8eb")";
    const std::string centred = R"(fill="#555b63" text-anchor="middle")";
    const double right = left_ + kAreaWidth;
    const double bottom = top_ + kAreaHeight;
    for (const Tick& tick : Ticks(x_, x_.span() * 42 / kAreaWidth)) {
      const double x = ToPixel({tick.value, 0}).x;
      svg_.Line({x, top_}, {x, bottom}, kGrid);
      svg_.Text({x, bottom + 17}, tick.label, centred);
    }
    for (const Tick& tick : Ticks(y_, y_.span() * 42 / kAreaHeight)) {
      const double y = ToPixel({0, tick.value}).y;
      svg_.Line({left_, y}, {right, y}, kGrid);
      svg_.Text({left_ - 7, y + 4}, tick.label, R"(fill="#555b63" text-anchor="end")");
    }
    svg_.Line(std::array<Point, 3>{{{left_, top_}, {left_, bottom}, {right, bottom}}},
              R"(stroke="#9aa0a8")");
    svg_.Text({left_ + kAreaWidth / 2, bottom + 38}, chart_.x_label, centred);
    svg_.Text({left_ - 52, top_ + kAreaHeight / 2}, chart_.y_label,
              centred + " transform=\"rotate(-90)\"");
  }

  void PaintMarks(const Series& series, std::span<const Point> pixels) {
    const char* colour = CssColour(series.colour);
    if (series.mark == Mark::kDots) {
      for (const Point& pixel : pixels)
        svg_.Dot(pixel, 3.5, absl::StrFormat(R"(fill="%s")", colour));
      return;
    }
    svg_.Line(pixels, absl::StrFormat(R"(stroke="%s" %s)", colour,
                                      series.mark == Mark::kDashes
                                          ? R"(stroke-width="1.2" stroke-dasharray="4 3")"
                                          : R"(stroke-width="1.8")"));
  }

  // Right-aligned on the title's line, where it hides no data.
  void PaintLegend() {
    constexpr double kLetterWidth = 6.6;
    const double y = top_ - 18;
    double x = left_ + kAreaWidth;
    for (auto series = chart_.series.rbegin(); series != chart_.series.rend(); ++series) {
      if (series->label.empty()) continue;
      x -= kLetterWidth * static_cast<double>(series->label.size());
      svg_.Text({x, y + 4}, series->label, R"(fill="#555b63")");
      const std::array<Point, 2> sample = {{{x - 7, y}, {x - 25, y}}};
      PaintMarks(*series, std::span(sample).first(series->mark == Mark::kDots ? 1 : 2));
      x -= series->mark == Mark::kDots ? 22 : 36;
    }
  }

  const Chart& chart_;
  Svg& svg_;
  double left_;
  double top_;
  Range x_;
  Range y_;
};

}  // namespace

std::string ToSvg(const Figure& figure) {
  const int count = static_cast<int>(figure.charts.size());
  const int columns = count > 1 ? 2 : 1;
  const int rows = (count + columns - 1) / columns;
  Svg svg(columns * kCellWidth, kHeaderHeight + rows * kCellHeight);
  svg.Text({kAreaLeft, 38}, figure.title, R"(font-size="20" font-weight="bold" fill="#22262b")");
  svg.Text({kAreaLeft, 61}, figure.subtitle, R"(font-size="14" fill="#555b63")");
  for (int i = 0; i < count; ++i) {
    const auto [row, column] = std::div(i, columns);
    ChartPainter(figure.charts[i], {column * kCellWidth, kHeaderHeight + row * kCellHeight}, svg)
        .Paint();
  }
  return std::move(svg).Finish();
}

}  // namespace monoslam::plot
