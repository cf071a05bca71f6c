#pragma once

#include <string>
#include <utility>

#include "common/access/pem_files.h"

namespace monoslam {

inline constexpr char kDefaultServerAddress[] = "127.0.0.1:50051";

// A server, and what a client shows it.
struct Endpoint {
  Endpoint() = default;
  // A bare HOST:PORT stands for a server without access control.
  // NOLINTNEXTLINE(google-explicit-constructor)
  Endpoint(std::string host_and_port) : address(std::move(host_and_port)) {}

  std::string address = kDefaultServerAddress;
  // Empty, or well formed.
  std::string token;
  // The certificates to trust, as PEM text. Without them the connection is not encrypted.
  std::string authorities;
  KeyPair client_certificate;
};

// Whether only this machine can reach HOST:PORT. Of names, only `localhost` counts.
bool IsLoopback(const std::string& address);

}  // namespace monoslam
