#pragma once

#include <string>

namespace monoslam {

// Connects to 127.0.0.1:PORT, sends `request` and gives all that comes back until the server hangs
// up. Throws if it has not after a minute.
std::string Converse(const std::string& address, const std::string& request);

// The whole response, with its status line. `headers` are lines that end in CRLF.
std::string HttpGet(const std::string& address, const std::string& path,
                    const std::string& headers = "");

}  // namespace monoslam
