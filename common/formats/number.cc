#include "common/formats/number.h"

#include <array>

#include "absl/strings/escaping.h"

namespace monoslam {

std::string FormatNumber(double value) {
  std::array<char, 32> text;
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

std::string NotANumber(std::string_view text) {
  constexpr size_t kMaxShown = 40;
  return "\"" + absl::Utf8SafeCHexEscape(std::string(text.substr(0, kMaxShown))) +
         "\" is not a number such as -1234.5 or 1e-3";
}

}  // namespace monoslam
