#pragma once

#include <filesystem>
#include <string>

#include "common/formats/fields.h"

namespace monoslam {

// The fields of the first document in a YAML or JSON file, also in OpenCV's dialects of them. The
// maps in a list are numbered from 0, as in "points/0/pixel".
class YamlFile : public Fields {
 public:
  YamlFile(std::filesystem::path path, const std::string& text);
};

}  // namespace monoslam
