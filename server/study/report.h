#pragma once

#include <string>
#include <variant>
#include <vector>

#include "common/plot/figure.h"

namespace monoslam::study {

using Vectors = std::vector<std::vector<double>>;
// A number that is not finite stands for one that does not exist.
using Cell = std::variant<std::string, int, double, Vectors>;

// The key and the column names are also the keys of --json.
struct Table {
  std::string key;
  std::string caption;
  std::vector<std::string> columns;
  std::vector<std::vector<Cell>> rows = {};
};

struct Report {
  std::vector<Table> tables;
  plot::Figure figure;
};

// Aligned columns, with five significant digits.
std::string ToText(const Report& report);

// A solid line in the palette's colour number `index`, with x counting from 1.
plot::Series Curve(std::string label, size_t index, const std::vector<double>& values);
// The same, of the values' decimal logarithms.
plot::Series LogCurve(std::string label, size_t index, const std::vector<double>& values);
// Grey dashes at height `y`, from 1 to `last_x`.
plot::Series Level(double y, double last_x);

}  // namespace monoslam::study
