#pragma once

#include <variant>

#include "server/service/config.h"

namespace monoslam {

// The config to serve with: flags over the config file over the defaults. If the call was wrong,
// or only asked for help, that has been printed and the result is the exit code.
std::variant<ServerConfig, int> ParseServerCommandLine(int argc, const char* const* argv);

}  // namespace monoslam
