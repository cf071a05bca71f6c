#include "common/access/tokens.h"

#include <openssl/rand.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace monoslam {
namespace {

// In the order of Role.
constexpr std::array kRoleNames = {"robot", "viewer", "admin"};

bool IsAlphanumericOr(std::string_view text, std::string_view marks) {
  return std::ranges::all_of(text, [&](char c) {
    return absl::ascii_isalnum(c) || marks.find(c) != std::string_view::npos;
  });
}

std::string TokenDigest(std::string_view token) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return digest;
}

}  // namespace

const char* RoleName(Role role) { return kRoleNames[static_cast<size_t>(role)]; }

bool IsWellFormedToken(std::string_view token) {
  return token.size() >= 16 && token.size() <= 512 && IsAlphanumericOr(token, "-._~+/=");
}

bool IsIdentityName(std::string_view name) {
  return !name.empty() && name.size() <= 64 && absl::ascii_isalnum(name.front()) &&
         IsAlphanumericOr(name, "-._");
}

absl::StatusOr<std::string> NewToken() {
  std::string bytes(32, '\0');
  if (RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()), static_cast<int>(bytes.size())) !=
      1) {
    return absl::InternalError("the system gives no random numbers");
  }
  return absl::BytesToHexString(bytes);
}

absl::StatusOr<TokenTable> TokenTable::Parse(std::string_view text, std::string_view source) {
  TokenTable table;
  int number = 0;
  const std::vector<std::string> lines = absl::StrSplit(std::string(text), '\n');
  for (const std::string& line : lines) {
    ++number;
    const std::vector<std::string> entries =
        absl::StrSplit(line.substr(0, line.find('#')), ',', absl::SkipWhitespace());
    for (const std::string& entry : entries) {
      const std::string problem = table.Add(entry);
      if (problem.empty()) continue;
      return absl::InvalidArgumentError(
          absl::StrCat(std::string(source), ":", number, ": ", problem));
    }
  }
  if (!table.by_digest_.empty()) return table;
  return absl::InvalidArgumentError(
      absl::StrCat(std::string(source), " holds no tokens. Write `ROLE NAME TOKEN` on each line."));
}

std::string TokenTable::Add(std::string_view entry) {
  const std::vector<std::string> words =
      absl::StrSplit(std::string(entry), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
  if (words.size() != 3) return "expected three words, `ROLE NAME TOKEN`, parted by spaces.";
  const auto* const role = std::ranges::find(kRoleNames, absl::AsciiStrToLower(words[0]));
  if (role == kRoleNames.end()) return "the first word must be robot, viewer or admin.";
  if (!IsIdentityName(words[1])) return absl::StrCat("the name must be ", kIdentityNameForm, ".");
  if (!IsWellFormedToken(words[2])) return absl::StrCat("the token must be ", kTokenForm);
  const Identity identity = {static_cast<Role>(role - kRoleNames.begin()), words[1]};
  if (!by_digest_.emplace(TokenDigest(words[2]), identity).second) {
    return "this token was listed before. Give each its own.";
  }
  return "";
}

const Identity* TokenTable::Find(std::string_view token) const {
  const auto found = by_digest_.find(TokenDigest(token));
  return found == by_digest_.end() ? nullptr : &found->second;
}

}  // namespace monoslam
