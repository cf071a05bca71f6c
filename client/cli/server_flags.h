#pragma once

#include <memory>

#include "client/cli/command.h"
#include "common/net/endpoint.h"

namespace monoslam {

// Declares --server and the flags for a token and TLS, which the environment can stand in for.
class ServerFlags {
 public:
  // `server` is filled before the command runs.
  explicit ServerFlags(Endpoint* server) : server_(server) {}

  // First for a command, and then for any of its subcommands. Returns --server.
  Flag AddTo(Command& command,
             const char* token_help = "Holds the access token; without it, $MONOSLAM_TOKEN does");

  struct Files;

 private:
  Endpoint* server_;
  std::shared_ptr<Files> files_;
};

}  // namespace monoslam
