#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace monoslam {

// Orders "frame2" before "frame10".
bool NaturalLess(std::string_view a, std::string_view b);

// Whether the name is that of a visible file with an image's extension.
bool IsImageName(const std::filesystem::path& path);

// The files in `folder` that are named like images, in natural order.
std::vector<std::filesystem::path> ListImages(const std::filesystem::path& folder);

}  // namespace monoslam
