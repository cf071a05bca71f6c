#include "server/service/config.h"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <thread>
#include <type_traits>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/formats/number.h"

namespace monoslam {
namespace {

template <typename Number>
ServerSetting NumberSetting(const char* key, Number ServerConfig::*field, double min, double max,
                            const char* meaning) {
  constexpr bool kWhole = std::is_integral_v<Number>;
  return {key,
          kWhole ? "N" : "SECONDS",
          meaning,
          absl::StrCat(kWhole ? "a whole number" : "a number", " from ", min, " to ", max),
          absl::StrCat(ServerConfig().*field),
          [=](const std::string& text, ServerConfig& config) {
            const std::optional<double> value = ParseNumber(text);
            if (!value || *value < min || *value > max) return false;
            if (kWhole && *value != std::floor(*value)) return false;
            config.*field = static_cast<Number>(*value);
            return true;
          }};
}

// gRPC itself would take a missing port for 443, and wrap one above 65535 around.
bool IsListenAddress(const std::string& text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos || colon == 0) return false;
  const std::string host = text.substr(0, colon);
  const std::string port = text.substr(colon + 1);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  int number = 0;
  return (bracketed || host.find_first_of(":/ ") == std::string::npos) && host != "unix" &&
         std::ranges::all_of(port, absl::ascii_isdigit) && absl::SimpleAtoi(port, &number) &&
         number <= 65535;
}

ServerSetting AddressSetting(const char* key, std::string ServerConfig::*field,
                             const char* meaning) {
  return {key,
          "HOST:PORT",
          meaning,
          "HOST:PORT, such as 0.0.0.0:50051 or [::1]:50051",
          ServerConfig().*field,
          [field](const std::string& text, ServerConfig& config) {
            config.*field = text;
            return IsListenAddress(text);
          }};
}

ServerSetting FileSetting(const char* key, std::string ServerConfig::*field, const char* meaning) {
  return {
      key, "FILE", meaning, "a path", "", [field](const std::string& text, ServerConfig& config) {
        config.*field = text;
        return !text.empty();
      }};
}

// In the order of LogLevel.
constexpr std::array kLogLevelNames = {"debug", "info", "warning", "error"};

bool ParseLogLevel(const std::string& text, ServerConfig& config) {
  const auto* const found = std::ranges::find(kLogLevelNames, absl::AsciiStrToLower(text));
  if (found == kLogLevelNames.end()) return false;
  config.log_level = static_cast<LogLevel>(found - kLogLevelNames.begin());
  return true;
}

}  // namespace

std::vector<ServerSetting> ServerSettings() {
  const ServerConfig defaults;
  return {
      AddressSetting("listen", &ServerConfig::listen,
                     "The address to serve on. Port 0 picks a free one."),
      AddressSetting("http_listen", &ServerConfig::http_listen,
                     "Where to serve /metrics, /livez and /readyz over HTTP."),
      FileSetting("tokens", &ServerConfig::tokens,
                  "Lines of `ROLE NAME TOKEN`. Without it, $MONOSLAM_TOKENS may hold them."),
      FileSetting("tls_cert", &ServerConfig::tls_cert, "The server's certificate. Turns TLS on."),
      FileSetting("tls_key", &ServerConfig::tls_key, "That certificate's key."),
      FileSetting("tls_client_ca", &ServerConfig::tls_client_ca,
                  "Clients need a certificate from this authority."),
      {"insecure", "", "Serve off loopback even without TLS or access control.", "true or false",
       "false",
       [](const std::string& text, ServerConfig& config) {
         return absl::SimpleAtob(text, &config.insecure);
       }},
      {"store", "PATH|URL",
       "Where maps and checkpoints are kept. Without it, in $XDG_STATE_HOME/monoslam/monoslam.db.",
       "an SQLite file, a postgresql:// URL, or :memory:", "",
       [](const std::string& text, ServerConfig& config) {
         config.store = text;
         return !text.empty();
       }},
      NumberSetting("threads", &ServerConfig::threads, 0, 1024,
                    "Threads that decode and track. 0 means one for each core."),
      NumberSetting("max_sessions", &ServerConfig::max_sessions, 1, 10000,
                    "The most sessions, including those that wait for their robot."),
      NumberSetting("max_watchers", &ServerConfig::max_watchers, 0, 100000,
                    "The most watchers, over all sessions."),
      NumberSetting("linger_s", &ServerConfig::linger_s, 0.1, 604800,
                    "How long a session outlives its stream."),
      NumberSetting("keep_checkpoints_s", &ServerConfig::keep_checkpoints_s, 0, 604800,
                    "How long a session outlives its server. 0 turns checkpoints off."),
      NumberSetting("open_timeout_s", &ServerConfig::open_timeout_s, 0.1, 600,
                    "How long a new connection or stream may take to introduce itself."),
      NumberSetting("idle_timeout_s", &ServerConfig::idle_timeout_s, 1, 604800,
                    "How long a connection may go without a call, and a stream without a frame."),
      NumberSetting("stop_timeout_s", &ServerConfig::stop_timeout_s, 0, 600,
                    "How long clients get to hear that the server is stopping."),
      {"log_level", "LEVEL", "The least severe messages that are logged.",
       absl::StrCat("one of ", absl::StrJoin(kLogLevelNames, ", ")),
       kLogLevelNames[static_cast<size_t>(defaults.log_level)], ParseLogLevel},
  };
}

std::string ServerSetting::Flag() const { return "--" + absl::StrReplaceAll(key, {{"_", "-"}}); }

absl::Status ServerSetting::Set(const std::string& text, ServerConfig& config) const {
  if (parse(std::string(absl::StripAsciiWhitespace(text)), config)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("is \"", text, "\", but must be ", allowed, "."));
}

std::string ServerSettingsTable() {
  std::string table = "| Key | Default | Allowed | Meaning |\n|---|---|---|---|\n";
  for (const ServerSetting& setting : ServerSettings()) {
    const std::string value =
        setting.default_value.empty() ? "none" : "`" + setting.default_value + "`";
    absl::StrAppend(&table, "| `", setting.key, "` | ", value, " | ", setting.allowed, " | ",
                    setting.meaning, " |\n");
  }
  return table;
}

absl::StatusOr<std::string> StoreLocation(const ServerConfig& config) {
  if (!config.store.empty()) return config.store;
  for (const auto& [variable, below] :
       {std::pair("XDG_STATE_HOME", ""), {"HOME", "/.local/state"}}) {
    // The XDG specification has a relative path ignored.
    const char* const folder = std::getenv(variable);
    if (folder != nullptr && folder[0] == '/') {
      return absl::StrCat(folder, below, "/monoslam/monoslam.db");
    }
  }
  return absl::InvalidArgumentError("Neither XDG_STATE_HOME nor HOME is set. Pass --store PATH.");
}

int PoolThreads(const ServerConfig& config) {
  if (config.threads > 0) return config.threads;
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof(cores), &cores) == 0) return CPU_COUNT(&cores);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

}  // namespace monoslam
