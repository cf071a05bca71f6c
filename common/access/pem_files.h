#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace monoslam {

// PEM text. Both are empty if there is none.
struct KeyPair {
  std::string certificate;
  std::string key;
};

// These check what gRPC would only report as a failed handshake, and name the file at fault.

// One or more certificates.
absl::StatusOr<std::string> ReadCertificates(const std::string& path);

// A certificate that is valid today, and the key that belongs to it.
absl::StatusOr<KeyPair> ReadKeyPair(const std::string& certificate_path,
                                    const std::string& key_path);

}  // namespace monoslam
