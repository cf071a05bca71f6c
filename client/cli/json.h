#pragma once

#include <iostream>
#include <nlohmann/json.hpp>

namespace monoslam {

// Keeps its keys in the order in which they were added.
using Json = nlohmann::ordered_json;

// One line on stdout. Text that is not UTF-8, such as an odd file name, is mended, not refused.
inline void PrintJson(const Json& json) {
  std::cout << json.dump(-1, ' ', false, Json::error_handler_t::replace) << '\n' << std::flush;
}

}  // namespace monoslam
