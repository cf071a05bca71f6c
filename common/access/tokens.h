#pragma once

#include <map>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace monoslam {

enum class Role { kRobot, kViewer, kAdmin };

const char* RoleName(Role role);

// Whom a token stands for. A robot's sessions belong to its name, so they survive a new token.
struct Identity {
  Role role = Role::kViewer;
  std::string name;
};

inline constexpr char kTokenForm[] = "16 to 512 letters, digits and -._~+/=";
inline constexpr char kIdentityNameForm[] =
    "1 to 64 letters, digits and -._, the first a letter or digit";

bool IsWellFormedToken(std::string_view token);
bool IsIdentityName(std::string_view name);

// 256 random bits, as text.
absl::StatusOr<std::string> NewToken();

// The tokens that a server accepts. It keeps only their digests, so the time that a look-up takes
// says nothing about them.
class TokenTable {
 public:
  // Reads entries `ROLE NAME TOKEN`, parted by new lines or commas; `#` begins a comment. Errors
  // name `source` and the line, and repeat nothing of the text.
  static absl::StatusOr<TokenTable> Parse(std::string_view text, std::string_view source);

  // Null for a token that is not in the table.
  const Identity* Find(std::string_view token) const;

 private:
  // Returns what is wrong with the entry, or nothing.
  std::string Add(std::string_view entry);

  std::map<std::string, Identity> by_digest_;
};

}  // namespace monoslam
