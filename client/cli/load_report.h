#pragma once

#include <string>
#include <vector>

#include "client/load/capacity.h"
#include "client/load/load_run.h"

namespace monoslam {

struct LoadTrial {
  LoadPlan plan;
  LoadResult result;  // Empty if the server refused that many sessions.
  std::vector<std::string> missed;
};

struct CapacitySearch {
  LoadLimits limits;
  std::vector<LoadTrial> trials;  // By their number of sessions.
  int capacity = 0;
};

// A table or JSON on stdout.
void PrintTrial(const LoadTrial& trial, bool json);
void PrintSearch(const CapacitySearch& search, bool json);

// SVG.
std::string PlotTrial(const LoadTrial& trial);
std::string PlotSearch(const CapacitySearch& search);

}  // namespace monoslam
