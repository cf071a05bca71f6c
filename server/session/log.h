#pragma once

#include <string>

namespace monoslam {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

// Writes one line to stderr. Control characters are escaped, so a client's text cannot forge lines.
void Log(LogLevel level, const std::string& message);

void SetLogLevel(LogLevel level);

}  // namespace monoslam
