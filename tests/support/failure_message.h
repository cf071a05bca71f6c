#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace monoslam {

// For matching against an expected complaint. Empty after a success.
inline std::string FailureMessage(const absl::Status& status) {
  return std::string(status.message());
}

template <typename T>
std::string FailureMessage(const absl::StatusOr<T>& result) {
  return FailureMessage(result.status());
}

}  // namespace monoslam
