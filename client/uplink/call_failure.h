#pragma once

#include <string>

#include "absl/status/status.h"

namespace monoslam {

// The status of a call to `server`, with the address named and a way out where the failure is not
// the server's own word. The code stays.
absl::Status ExplainCall(const std::string& server, const absl::Status& status);

}  // namespace monoslam
