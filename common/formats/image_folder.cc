#include "common/formats/image_folder.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "common/formats/number.h"

namespace monoslam {
namespace {

namespace fs = std::filesystem;

// Removes the digits at the start of `text`, and returns them without leading zeros.
std::string_view TakeDigits(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of('0'), text.size()));
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

}  // namespace

bool IsImageName(const fs::path& path) {
  constexpr std::array<std::string_view, 11> kExtensions = {
      ".jpg", ".jpeg", ".png", ".pgm", ".ppm", ".pnm", ".bmp", ".tif", ".tiff", ".webp", ".jp2"};
  return !path.filename().string().starts_with('.') &&
         std::ranges::count(kExtensions, absl::AsciiStrToLower(path.extension().string())) > 0;
}

bool NaturalLess(std::string_view a, std::string_view b) {
  const bool tie_break = a < b;
  while (!a.empty() && !b.empty()) {
    if (absl::ascii_isdigit(a.front()) && absl::ascii_isdigit(b.front())) {
      const std::string_view x = TakeDigits(a);
      const std::string_view y = TakeDigits(b);
      if (x != y) return std::pair(x.size(), x) < std::pair(y.size(), y);
    } else {
      if (a.front() != b.front()) return a < b;
      a.remove_prefix(1);
      b.remove_prefix(1);
    }
  }
  return a.empty() && b.empty() ? tie_break : a.empty();
}

std::vector<fs::path> ListImages(const fs::path& folder) {
  std::vector<fs::path> images;
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder, error)) {
    if (IsImageName(entry.path()) && entry.is_regular_file(error)) images.push_back(entry.path());
  }
  std::sort(images.begin(), images.end(), [](const fs::path& a, const fs::path& b) {
    return NaturalLess(a.native(), b.native());
  });
  // Names that are decimal times go by value: 1.25.png comes before 1.5.png.
  const auto value = [](const fs::path& path) {
    return ParseNumber<long double>(path.stem().native());
  };
  if (std::ranges::all_of(images, [&](const fs::path& path) { return value(path).has_value(); })) {
    std::stable_sort(images.begin(), images.end(),
                     [&](const fs::path& a, const fs::path& b) { return value(a) < value(b); });
  }
  return images;
}

}  // namespace monoslam
