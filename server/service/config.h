#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/net/channel.h"
#include "server/session/log.h"

namespace monoslam {

// ServerSettings() has each field's meaning and range.
struct ServerConfig {
  std::string listen = kDefaultServerAddress;
  std::string http_listen;
  std::string tokens;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  bool insecure = false;
  std::string store;
  int threads = 0;
  int max_sessions = 256;
  int max_watchers = 1024;
  double linger_s = 300;
  double keep_checkpoints_s = 86400;
  double open_timeout_s = 20;
  double idle_timeout_s = 600;
  double stop_timeout_s = 2;
  LogLevel log_level = LogLevel::kInfo;
  // Tracker options for sessions that do not set their own.
  std::map<std::string, std::string> options;
};

// One setting's only declaration. Its config key, flag, check and manual row all follow from it.
struct ServerSetting {
  std::string key;
  // Stands for the value in --help, such as "N". Empty for a switch.
  std::string placeholder;
  std::string meaning;
  // Such as "a whole number from 1 to 10".
  std::string allowed;
  // Empty if there is none.
  std::string default_value;
  // False if the text is not allowed.
  std::function<bool(const std::string& text, ServerConfig& config)> parse;

  // The key with dashes, such as "--max-sessions".
  std::string Flag() const;
  // The error is to follow the setting's name.
  absl::Status Set(const std::string& text, ServerConfig& config) const;
};

std::vector<ServerSetting> ServerSettings();

// Every setting as a Markdown table.
std::string ServerSettingsTable();

// Overwrites what the YAML file sets. An unknown or repeated key is an error.
absl::Status ReadServerConfig(const std::filesystem::path& path, ServerConfig& config);

// `store`, with the default resolved. Fails if that needs a home folder and there is none.
absl::StatusOr<std::string> StoreLocation(const ServerConfig& config);

// `threads`, with 0 resolved.
int PoolThreads(const ServerConfig& config);

}  // namespace monoslam
