#pragma once

#include "absl/status/status.h"
#include "common/net/endpoint.h"

namespace monoslam {

// The status of a call to `server`, with the address named and a way out where the failure is not
// the server's own word. The code stays.
absl::Status ExplainCall(const Endpoint& server, const absl::Status& status);

}  // namespace monoslam
