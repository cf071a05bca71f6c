#pragma once

#include <string>

#include "absl/status/status.h"

namespace monoslam {

// The metadata key that repeats a call's session id, so that a proxy can route by it.
inline constexpr char kSessionIdMetadata[] = "x-session-id";

// An id is safe as it stands in a header, a URL, a log line and a file name. INVALID_ARGUMENT
// gives the rule.
absl::Status CheckSessionId(const std::string& id);

// The same rule for the name of a saved map.
absl::Status CheckMapName(const std::string& name);

// A valid id that nobody else will pick.
std::string RandomSessionId();

}  // namespace monoslam
