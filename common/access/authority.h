#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/access/pem_files.h"

// A private certificate authority. Keys are ECDSA P-256. Certificates are valid from a day ago, for
// clocks that are behind, until `days` from now.

namespace monoslam {

absl::StatusOr<KeyPair> NewAuthority(int days);

// `hosts` are the DNS names and IP addresses that clients will dial.
absl::StatusOr<KeyPair> IssueServerCertificate(const KeyPair& authority,
                                               const std::vector<std::string>& hosts, int days);

// It cannot serve as a server's, so no client can pose as the server.
absl::StatusOr<KeyPair> IssueClientCertificate(const KeyPair& authority, const std::string& name,
                                               int days);

}  // namespace monoslam
