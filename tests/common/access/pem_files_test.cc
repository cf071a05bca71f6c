#include "common/access/pem_files.h"

#include <gmock/gmock.h>

#include "common/access/authority.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

TEST(PemFiles, TheFileAtFaultIsNamed) {
  const ScratchFolder folder;
  const KeyPair authority = NewAuthority(1).value();
  const KeyPair expired = IssueClientCertificate(authority, "old", 0).value();
  const std::string certificate = folder.Write("ca.crt", "\xef\xbb\xbf" + authority.certificate);
  const std::string key = folder.Write("ca.key", authority.key);
  const std::string old_certificate = folder.Write("old.crt", expired.certificate);
  const std::string old_key = folder.Write("old.key", expired.key);
  const auto problem = [](const std::string& first, const std::string& second) {
    return std::string(ReadKeyPair(first, second).status().message());
  };
  EXPECT_EQ(problem(certificate, key), "");
  EXPECT_THAT(problem(key, key), testing::HasSubstr("ca.key: no certificate"));
  EXPECT_THAT(problem(certificate, certificate), testing::HasSubstr("ca.crt: no private key"));
  EXPECT_THAT(problem(certificate, old_key), testing::HasSubstr("old.key: this is not the key"));
  EXPECT_THAT(problem(old_certificate, old_key),
              testing::HasSubstr("old.crt: the certificate has expired"));
}

}  // namespace
}  // namespace monoslam
