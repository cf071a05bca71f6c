#pragma once

#include "client/cli/command.h"
#include "common/net/endpoint.h"

namespace monoslam {

// Declares --server and the flags for a token and TLS, which the environment can stand in for.
// `server` is filled before the command runs. Returns --server.
Flag AddServerFlag(Command& command, Endpoint* server);

}  // namespace monoslam
