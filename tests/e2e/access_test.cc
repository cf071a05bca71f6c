#include <gmock/gmock.h>

#include <filesystem>

#include "tests/e2e/process.h"

namespace monoslam {
namespace {

// Two sets of files from `monoslam access`: "ours" and "theirs".
class AccessFiles : public testing::Test {
 protected:
  void SetUp() override {
    for (const char* set : {"ours", "theirs"}) {
      ASSERT_EQ(Monoslam({"access", folder_ / set}).exit_code, 0);
    }
  }

  Arguments ServerFlags(const Arguments& more = {}) const {
    Arguments flags = {"--tokens",   folder_ / "ours/server/tokens",
                       "--tls-cert", folder_ / "ours/server/server.crt",
                       "--tls-key",  folder_ / "ours/server/server.key"};
    flags.insert(flags.end(), more.begin(), more.end());
    return flags;
  }

  // Lists the sessions with the admin's files of the named sets. Returns the error, if any.
  std::string ListWith(const ServerProcess& server, const std::string& authority,
                       const std::string& token, const std::string& certificate = "") const {
    Arguments call = {"sessions"};
    const auto add = [&](const char* flag, const std::string& set, const char* file) {
      if (!set.empty()) call.insert(call.end(), {flag, folder_ / (set + "/clients/admin/" + file)});
    };
    add("--tls-ca", authority, "ca.crt");
    add("--token-file", token, "token");
    add("--tls-cert", certificate, "client.crt");
    add("--tls-key", certificate, "client.key");
    const Outcome outcome = server.Run(call);
    return outcome.exit_code == 0 ? "listed" : outcome.err;
  }

  ScratchFolder folder_;
};

TEST_F(AccessFiles, AWrongTokenOrAuthorityGetsAMessageThatSaysWhich) {
  const ServerProcess server(ServerFlags());
  EXPECT_EQ(ListWith(server, "ours", "ours"), "listed");
  EXPECT_THAT(ListWith(server, "ours", ""), testing::HasSubstr("A token is needed"));
  EXPECT_THAT(ListWith(server, "ours", "theirs"), testing::HasSubstr("token is not one of"));
  EXPECT_THAT(ListWith(server, "theirs", "ours"), testing::HasSubstr("no valid certificate"));
  EXPECT_THAT(ListWith(server, "", "ours"), testing::HasSubstr("If it uses TLS, pass --tls-ca"));
  EXPECT_THAT(ListWith(ServerProcess(), "ours", ""),
              testing::HasSubstr("If the server has no TLS"));
}

TEST_F(AccessFiles, AFlagGoesOverItsVariableBeforeOrAfterASubcommand) {
  const ServerProcess server(ServerFlags());
  const std::string token = "--token-file=" + std::string(folder_ / "ours/clients/admin/token");
  const std::string authority = "--tls-ca=" + std::string(folder_ / "ours/clients/admin/ca.crt");
  setenv("MONOSLAM_TOKEN", "not-a-token-of-this-server", 1);
  setenv("MONOSLAM_TLS_CA", std::string(folder_ / "theirs/server/ca.crt").c_str(), 1);
  for (const char* command : {"sessions", "map"}) {
    EXPECT_EQ(server.Run({command, "list", token, authority}).err, "");
    EXPECT_EQ(server.Run({command, token, "list", authority}).err, "");
    EXPECT_THAT(server.Run({command, "list", authority}).err,
                testing::HasSubstr("token is not one of"));
  }
  unsetenv("MONOSLAM_TOKEN");
  unsetenv("MONOSLAM_TLS_CA");
}

TEST_F(AccessFiles, AServerThatAsksForClientCertificatesTakesOnlyItsOwn) {
  const ServerProcess server(ServerFlags({"--tls-client-ca", folder_ / "ours/server/ca.crt"}));
  EXPECT_EQ(ListWith(server, "ours", "ours", "ours"), "listed");
  EXPECT_THAT(ListWith(server, "ours", "ours"), testing::HasSubstr("wants a client certificate"));
  EXPECT_THAT(ListWith(server, "ours", "ours", "theirs"), testing::HasSubstr("Check --tls-cert"));
}

TEST_F(AccessFiles, ACertificateServesOnlyTheHostsThatItWasMadeFor) {
  const Arguments elsewhere = ServerFlags({"--listen", "127.0.0.2:0"});
  EXPECT_THAT(ListWith(ServerProcess(elsewhere), "ours", "ours"),
              testing::HasSubstr("is for another name"));
  ASSERT_EQ(Monoslam({"access", folder_ / "ours", "--host", "127.0.0.2"}).exit_code, 0);
  EXPECT_EQ(ListWith(ServerProcess(elsewhere), "ours", "ours"), "listed");
}

TEST_F(AccessFiles, AddingAClientKeepsTheRestAndAMistakeChangesNothing) {
  const std::string before = folder_.Read("ours/server/tokens");
  for (const char* name : {"admin", "../out"}) {
    EXPECT_NE(Monoslam({"access", folder_ / "ours", "--robot", "a", "--viewer", name}).exit_code,
              0);
  }
  EXPECT_EQ(Monoslam({"access", folder_ / "ours", "--host", "a,DNS:b"}).exit_code, 2);
  const Outcome added = Monoslam({"access", folder_ / "ours", "--robot", "a"});
  ASSERT_EQ(added.exit_code, 0) << added.err;
  const std::string token = folder_.Read("ours/clients/a/token");
  EXPECT_EQ(folder_.Read("ours/server/tokens"), before + "robot a " + token);
  EXPECT_THAT(added.out, testing::Not(testing::HasSubstr(token.substr(0, 16))));
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder_ / "ours")) {
    EXPECT_EQ(static_cast<int>(entry.status().permissions()) & 077, 0) << entry;
  }
}

}  // namespace
}  // namespace monoslam
