#include "server/session/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <array>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"

namespace monoslam {
namespace {

spdlog::logger& StderrLogger() {
  // Never destroyed, because gRPC's threads may log during exit.
  static auto* const logger =
      new spdlog::logger("", std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
  return *logger;
}

spdlog::level::level_enum SpdlogLevel(LogLevel level) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  return kLevels[static_cast<size_t>(level)];
}

}  // namespace

void Log(LogLevel level, const std::string& message) {
  std::string line;
  for (const char c : message) {
    if (absl::ascii_iscntrl(c)) {
      absl::StrAppendFormat(&line, "\\x%02x", c);
    } else {
      line += c;
    }
  }
  StderrLogger().log(SpdlogLevel(level), spdlog::string_view_t(line));
}

void SetLogLevel(LogLevel level) { StderrLogger().set_level(SpdlogLevel(level)); }

}  // namespace monoslam
