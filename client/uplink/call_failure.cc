#include "client/uplink/call_failure.h"

#include "absl/strings/str_format.h"

namespace monoslam {

absl::Status ExplainCall(const std::string& server, const absl::Status& status) {
  if (status.ok()) return status;
  if (absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
      absl::IsUnimplemented(status)) {
    return {status.code(),
            absl::StrFormat("no Monoslam server answers at %s (%s).\n"
                            "Start monoslam-server there, or pass --server HOST:PORT.",
                            server, status.message())};
  }
  return {status.code(), absl::StrFormat("the server at %s says: %s", server, status.message())};
}

}  // namespace monoslam
