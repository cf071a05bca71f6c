#include "client/cli/server_flags.h"

#include <cstdlib>
#include <memory>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "common/access/tokens.h"
#include "common/formats/file.h"

namespace monoslam {

struct ServerFlags::Files {
  std::string token;
  std::string authorities;
  std::string certificate;
  std::string key;
};

namespace {

// No flag takes the token itself, because any user can read a command line.
constexpr char kTokenVariable[] = "MONOSLAM_TOKEN";

std::string Variable(const char* name, const char* otherwise = "") {
  const char* const value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): none is ever set
  return value == nullptr || *value == '\0' ? otherwise : value;
}

absl::Status LoadToken(const std::string& path, Endpoint& server) {
  const absl::StatusOr<std::string> text =
      path.empty() ? Variable(kTokenVariable) : ReadTextFile(path);
  if (!text.ok()) return text.status();
  if (path.empty() && text->empty()) return absl::OkStatus();
  server.token = std::string(absl::StripAsciiWhitespace(*text));
  if (IsWellFormedToken(server.token)) return absl::OkStatus();
  return UsageError(absl::StrCat(path.empty() ? kTokenVariable : path,
                                 " must hold one token and nothing else: ", kTokenForm));
}

absl::Status LoadCertificates(const ServerFlags::Files& files, Endpoint& server) {
  if (files.certificate.empty() != files.key.empty()) {
    return UsageError("--tls-cert and --tls-key go together");
  }
  if (files.authorities.empty()) {
    return files.key.empty() ? absl::OkStatus() : UsageError("--tls-cert needs --tls-ca");
  }
  const absl::StatusOr<std::string> authorities = ReadCertificates(files.authorities);
  if (!authorities.ok()) return authorities.status();
  server.authorities = *authorities;
  if (files.key.empty()) return absl::OkStatus();
  const absl::StatusOr<KeyPair> pair = ReadKeyPair(files.certificate, files.key);
  if (pair.ok()) server.client_certificate = *pair;
  return pair.status();
}

}  // namespace

Flag ServerFlags::AddTo(Command& command, const char* token_help) {
  if (!files_) {
    files_ = std::make_shared<Files>();
    // This runs once the subcommand's flags have been read too.
    command.BeforeRun([files = files_, server = server_] {
      const absl::Status token = LoadToken(files->token, *server);
      return token.ok() ? LoadCertificates(*files, *server) : token;
    });
  }
  const auto declare = [&](const char* flag, const char* placeholder, const char* variable,
                           std::string* value, const char* help, const char* otherwise = "") {
    *value = Variable(variable, otherwise);
    return command.Option(flag, placeholder, value, absl::StrCat(help, " [$", variable, "]"));
  };
  const Flag address = declare("--server", "HOST:PORT", "MONOSLAM_SERVER", &server_->address,
                               "The server", kDefaultServerAddress);
  declare("--token-file", "FILE", "MONOSLAM_TOKEN_FILE", &files_->token, token_help);
  declare("--tls-ca", "FILE", "MONOSLAM_TLS_CA", &files_->authorities,
          "Use TLS, and trust this authority");
  declare("--tls-cert", "FILE", "MONOSLAM_TLS_CERT", &files_->certificate,
          "A client certificate, if the server asks for one");
  declare("--tls-key", "FILE", "MONOSLAM_TLS_KEY", &files_->key, "That certificate's key");
  return address;
}

}  // namespace monoslam
