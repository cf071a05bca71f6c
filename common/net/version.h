#pragma once

#include <string>

namespace monoslam {

// The release that every program reports, such as "0.1.0".
std::string Version();

}  // namespace monoslam
