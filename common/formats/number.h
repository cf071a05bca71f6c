#pragma once

#include <charconv>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

namespace monoslam {

// A finite number such as "3", "+.5" or "1e-3", whatever the locale. All of `text` must belong.
template <typename Real = double>
std::optional<Real> ParseNumber(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  Real value = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

// The shortest text that ParseNumber reads back as `value`, whatever the locale.
std::string FormatNumber(double value);

// The complaint about a `text` that ParseNumber refused.
std::string NotANumber(std::string_view text);

}  // namespace monoslam
