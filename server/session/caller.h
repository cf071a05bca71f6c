#pragma once

#include <string>

#include "absl/status/status.h"

namespace monoslam {

// Who asks for a session. The default is anybody, on a server without tokens.
struct Caller {
  // It becomes the owner of the sessions that this caller starts.
  std::string name;
  bool own_sessions_only = false;

  bool MayUse(const std::string& owner) const { return !own_sessions_only || owner == name; }

  absl::Status CheckMayUse(const std::string& session_id, const std::string& owner) const {
    if (MayUse(owner)) return absl::OkStatus();
    return absl::PermissionDeniedError("Session " + session_id + " does not belong to the robot " +
                                       name + ". Use another id, or have an admin delete it.");
  }
};

}  // namespace monoslam
