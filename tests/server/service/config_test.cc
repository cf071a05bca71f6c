#include "server/service/config.h"

#include "common/formats/file.h"
#include "tests/server/service/scripted_server.h"
#include "tests/server/service/server_process.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

TEST(Config, AFileSetsWhatItNamesAndLeavesTheRest) {
  const ScratchFolder folder;
  const std::string path = folder.Write("server.yaml",
                                        "\xef\xbb\xbf# The lab's server\r\nlisten: "
                                        "'[::1]:7'\r\nmax_sessions: 1e2\r\nlinger_s: 2.5\r\n"
                                        "log_level: Error\r\noptions:\r\n  preset: thesis\r\n");
  ServerConfig config;
  ASSERT_EQ(ReadServerConfig(path, config), absl::OkStatus());
  EXPECT_EQ(config.listen, "[::1]:7");
  EXPECT_EQ(config.max_sessions, 100);
  EXPECT_EQ(config.linger_s, 2.5);
  EXPECT_EQ(config.log_level, LogLevel::kError);
  EXPECT_EQ(config.options, (OptionValues{{"preset", "thesis"}}));
  EXPECT_EQ(config.max_watchers, ServerConfig().max_watchers);
}

TEST(Config, AMistakeIsNamedWithItsLine) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"threads: 1\nthraeds: 2", ":2: unknown key \"thraeds\""},
      {"threads: 1\nthreads: 2", ":2: threads is set twice"},
      {"threads: 1.5", ":1: threads is \"1.5\", but must be a whole number"},
      {"max_sessions: 0", "from 1 to"},
      {"linger_s: .nan", "linger_s is"},
      {"threads:", "threads needs a single value"},
      {"listen: localhost", "HOST:PORT"},
      {"listen: 127.0.0.1:65536", "HOST:PORT"},
      {"options: [a, b]", "key: value"},
      {"options:\n\tpreset: thesis", "not tabs"},
      {"# settings\n,threads: 4", ":2: this is not valid YAML (a stray character"},
      {"{threads: 4},", "a stray character"},
      {"threads=4", "key: value"},
      {"threads: 1\n---\nthreads: 2", ":3: a second document"},
      {"threads: " + std::string(100'000, '['), ".yaml:1: "},
  };
  for (const auto& [text, words] : cases) {
    ServerConfig config;
    EXPECT_THAT(ReadServerConfig(ScratchFolder().Write("server.yaml", text), config),
                FailsWith(absl::StatusCode::kInvalidArgument, words));
  }
}

TEST(Config, FlagsGoOverTheFile) {
  const ScratchFolder folder;
  const std::string path =
      folder.Write("server.yaml", "listen: 127.0.0.1:0\nlinger_s: 7\nthreads: 1\n");
  const ServerProcess server({"--threads", "3", "--config", path});
  EXPECT_THAT(server.log(), testing::HasSubstr("threads: 3; instruction set: "));
  EXPECT_EQ(RawRobot(OpenChannel(server.address()), OpenOf("a")).opened().linger_ns(), 7e9);
}

TEST(Config, TheManualHasTheTableOfSettings) {
  EXPECT_THAT(ReadTextFile(MONOSLAM_DOCS "/server.md").value(),
              testing::HasSubstr(ServerSettingsTable()));
}

}  // namespace
}  // namespace monoslam
