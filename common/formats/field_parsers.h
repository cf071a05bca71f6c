#pragma once

// The syntaxes beside YAML in which calibrations come.

#include <filesystem>
#include <string>

#include "common/formats/fields.h"

namespace monoslam {

// The elements inside the root element. Their text is split into words.
Fields ParseXmlFields(const std::filesystem::path& path, const std::string& text);

// ROS's INI: "[section]", then names that each have their numbers on the lines below.
Fields ParseIniFields(const std::filesystem::path& path, const std::string& text);

// KITTI's "name: 1 2 3" and Matlab's "name = [1; 2; 3];". Comments start with # or %.
Fields ParseAssignments(const std::filesystem::path& path, const std::string& text);

}  // namespace monoslam
