#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

#include "server/study/report.h"

namespace monoslam::study {

// The row of a report's table that starts with the given cells.
class Row {
 public:
  Row(const Report& report, const std::string& key, const std::vector<Cell>& start) {
    for (const Table& table : report.tables) {
      for (const std::vector<Cell>& row : table.rows) {
        if (table.key != key || !std::equal(start.begin(), start.end(), row.begin())) continue;
        columns_ = table.columns;
        cells_ = row;
        return;
      }
    }
    throw std::out_of_range("no such row in " + key);
  }

  template <typename T>
  T Get(const std::string& column) const {
    return std::get<T>(cells_.at(std::ranges::find(columns_, column) - columns_.begin()));
  }
  double operator[](const std::string& column) const { return Get<double>(column); }

 private:
  std::vector<std::string> columns_;
  std::vector<Cell> cells_;
};

}  // namespace monoslam::study
