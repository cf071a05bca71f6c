#include "common/access/tokens.h"

#include <gmock/gmock.h>

namespace monoslam {
namespace {

TEST(Tokens, AFileAsPeopleTypeItGivesEachTokenItsIdentity) {
  const auto table = TokenTable::Parse(
      "# Lab, first floor\n\n  Robot\trover-1  aaaaaaaaaaaaaaaa # spare\n"
      "viewer wall bbbbbbbbbbbbbbbb,admin ops cccccccccccccccc\n",
      "tokens");
  ASSERT_EQ(table.status(), absl::OkStatus());
  EXPECT_EQ(table->Find("aaaaaaaaaaaaaaaa")->name, "rover-1");
  EXPECT_EQ(table->Find("aaaaaaaaaaaaaaaa")->role, Role::kRobot);
  EXPECT_EQ(table->Find("bbbbbbbbbbbbbbbb")->role, Role::kViewer);
  EXPECT_EQ(table->Find("cccccccccccccccc")->role, Role::kAdmin);
  for (const char* near : {"", "aaaaaaaaaaaaaaa", "aaaaaaaaaaaaaaaaa", "AAAAAAAAAAAAAAAA"}) {
    EXPECT_EQ(table->Find(near), nullptr);
  }
}

TEST(Tokens, AMistakeIsNamedByItsLineWithoutShowingTheSecret) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"\nsecretsecretsecret", "tokens:2: expected three words"},
      {"secretsecretsecret robot a", "tokens:1: the first word"},
      {"robot secretsecretsecret a", "the token must be 16"},
      {"robot <b> secretsecretsecret", "the name must be"},
      {"robot a secretsecretsecret\nadmin b secretsecretsecret", "tokens:2: this token was listed"},
      {"# nobody\n", "holds no tokens"}};
  for (const auto& [text, words] : cases) {
    const std::string message(TokenTable::Parse(text, "tokens").status().message());
    EXPECT_THAT(message, testing::HasSubstr(words));
    EXPECT_THAT(message, testing::Not(testing::HasSubstr("secret")));
  }
}

}  // namespace
}  // namespace monoslam
