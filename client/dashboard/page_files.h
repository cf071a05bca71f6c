#pragma once

#include <string_view>
#include <vector>

namespace monoslam {

struct PageFile {
  const char* route;  // A regular expression for the whole path.
  const char* content_type;
  std::string_view content;
};

// The files that are embedded in the program. None if it was built without Node.
std::vector<PageFile> PageFiles();

}  // namespace monoslam
