#include "server/study/report.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"

namespace monoslam::study {
namespace {

std::string CellText(const std::string& text) { return text; }
std::string CellText(int count) { return absl::StrCat(count); }
std::string CellText(double number) {
  return std::isfinite(number) ? absl::StrFormat("%.5g", number) : "-";
}
std::string CellText(const Vectors& vectors) {
  if (vectors.empty()) return "none";
  return absl::StrJoin(vectors, " ", [](std::string* out, const std::vector<double>& vector) {
    const auto entry = [](std::string* to, double x) { absl::StrAppendFormat(to, "%.4g", x); };
    absl::StrAppend(out, "(", absl::StrJoin(vector, ",", entry), ")");
  });
}

std::string TableText(const Table& table) {
  std::vector<std::vector<std::string>> lines = {table.columns};
  for (const std::vector<Cell>& row : table.rows) {
    lines.emplace_back();
    for (const Cell& cell : row) {
      lines.back().push_back(std::visit([](const auto& value) { return CellText(value); }, cell));
    }
  }
  std::vector<int> widths(table.columns.size());
  for (const auto& line : lines) {
    for (size_t j = 0; j < line.size(); ++j) {
      widths[j] = std::max(widths[j], static_cast<int>(line[j].size()));
    }
  }
  std::string text = absl::StrCat("\n", table.caption, "\n");
  for (const auto& line : lines) {
    for (size_t j = 0; j < line.size(); ++j) {
      absl::StrAppendFormat(&text, "  %-*s", widths[j], line[j]);
    }
    absl::StripTrailingAsciiWhitespace(&text);
    text += '\n';
  }
  return text;
}

}  // namespace

std::string ToText(const Report& report) {
  std::string text = absl::StrCat(report.figure.title, "\n", report.figure.subtitle, "\n");
  for (const Table& table : report.tables) text += TableText(table);
  return text;
}

plot::Series Curve(std::string label, size_t index, const std::vector<double>& values) {
  constexpr size_t kColours = static_cast<size_t>(plot::Colour::kGrey) + 1;
  plot::Series series{
      std::move(label), static_cast<plot::Colour>(index % kColours), plot::Mark::kLine, {}};
  for (const double y : values) {
    series.points.push_back({static_cast<double>(series.points.size() + 1), y});
  }
  return series;
}

plot::Series LogCurve(std::string label, size_t index, const std::vector<double>& values) {
  plot::Series series = Curve(std::move(label), index, values);
  for (plot::Point& point : series.points) point.y = std::log10(point.y);
  return series;
}

plot::Series Level(double y, double last_x) {
  return {"", plot::Colour::kGrey, plot::Mark::kDashes, {{1, y}, {last_x, y}}};
}

}  // namespace monoslam::study
