#pragma once

#include <cstdint>
#include <string>

#include "absl/status/status.h"

namespace monoslam {

// The right to write what is stored of a session. The database honours only the newest claim.
struct Claim {
  std::string session_id;
  int64_t token = 0;
};

// What a write with an older claim gives. No other failure of the store is ABORTED.
inline absl::Status ClaimIsStale(const Claim& claim) {
  return absl::AbortedError("Session " + claim.session_id +
                            " has moved to another server, or was deleted there.");
}

}  // namespace monoslam
