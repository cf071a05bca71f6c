#include "common/plot/svg.h"

#include <array>
#include <cmath>

#include "absl/strings/str_format.h"

namespace monoslam::plot {
namespace {

// The length of the UTF-8 character that starts `text`, or 0 if XML cannot hold it.
size_t XmlCharacterLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= ' ' ? 1 : 0;
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return 0;
  char32_t code = lead & (0x7f >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3f);
  }
  const bool allowed = length == 4 ? code >= 0x10000 && code <= 0x10ffff
                                   : length == 2 || (code >= 0x800 && code < 0xd800) ||
                                         (code >= 0xe000 && code < 0xfffe);
  return allowed ? length : 0;
}

std::string XmlEscaped(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    const size_t length = XmlCharacterLength(text);
    if (length == 0) {
      escaped += "&#xfffd;";
    } else if (text[0] == '<' || text[0] == '>' || text[0] == '&') {
      absl::StrAppendFormat(&escaped, "&#%d;", text[0]);
    } else {
      escaped += text.substr(0, length);
    }
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return escaped;
}

}  // namespace

Svg::Svg(double width, double height)
    : document_(absl::StrFormat(
          R"(<svg xmlns="http://www.w3.org/2000/svg" width="%1$g" height="%2$g" )"
          R"(viewBox="0 0 %1$g %2$g" font-family="Helvetica, Arial, sans-serif" font-size="12">)"
          "\n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
          width, height)) {}

void Svg::Line(std::span<const Point> points, std::string_view style) {
  document_ += R"(<path fill="none" stroke-linejoin="round" d=")";
  bool joined = false;
  for (const Point& point : points) {
    const bool finite = std::isfinite(point.x) && std::isfinite(point.y);
    if (finite)
      absl::StrAppendFormat(&document_, "%c%.1f %.1f", joined ? 'L' : 'M', point.x, point.y);
    joined = finite;
  }
  absl::StrAppendFormat(&document_, "\" %s/>\n", std::string(style));
}

void Svg::Line(Point from, Point to, std::string_view style) { Line(std::array{from, to}, style); }

void Svg::Dot(Point centre, double radius, std::string_view style) {
  if (!std::isfinite(centre.x) || !std::isfinite(centre.y)) return;
  absl::StrAppendFormat(&document_, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%g\" %s/>\n", centre.x,
                        centre.y, radius, std::string(style));
}

void Svg::Text(Point anchor, std::string_view text, std::string_view style) {
  absl::StrAppendFormat(&document_,
                        "<g transform=\"translate(%.1f %.1f)\"><text %s>%s</text></g>\n", anchor.x,
                        anchor.y, std::string(style), XmlEscaped(text));
}

std::string Svg::Finish() && { return std::move(document_) + "</svg>\n"; }

}  // namespace monoslam::plot
