#include "common/formats/file.h"

#include <gmock/gmock.h>

#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

using std::string_view_literals::operator""sv;
using testing::HasSubstr;

TEST(TextFile, EveryEncodingAndLineEndingGivesTheSameText) {
  const ScratchFolder folder;
  for (const std::string_view saved : {
           "1 \xC3\xA9\n"sv,
           "\xEF\xBB\xBF\x31 \xC3\xA9\r\n"sv,
           "1 \xC3\xA9\r"sv,
           "\xFF\xFE\x31\0 \0\xE9\0\r\0\n\0"sv,
           "\xFE\xFF\0\x31\0 \0\xE9\0\n"sv,
           "1\0 \0\xE9\0\n\0"sv,
           "\xFF\xFE\0\0\x31\0\0\0 \0\0\0\xE9\0\0\0\n\0\0\0"sv,
       }) {
    EXPECT_EQ(ReadTextFile(folder.Write("a", saved)).value(), "1 \xC3\xA9\n");
  }
}

TEST(TextFile, BinaryAndCutOffFilesAreRefused) {
  const ScratchFolder folder;
  EXPECT_THAT(FailureMessage(ReadTextFile(folder.Write("a", "\x89PNG\0\0"sv))),
              HasSubstr("not a text file"));
  EXPECT_THAT(FailureMessage(ReadTextFile(folder.Write("a", "\xFF\xFEx\0y"sv))),
              HasSubstr("not valid UTF-16"));
}

TEST(TextFile, TheSizeLimitHoldsForFilesAndEndlessDevices) {
  const ScratchFolder folder;
  const std::string path = folder.Write("large", "");
  std::filesystem::resize_file(path, (16 << 20) + 1);
  EXPECT_THAT(FailureMessage(ReadTextFile(path)), HasSubstr("limit of 16 MiB"));
  EXPECT_THAT(FailureMessage(ReadTextFile("/dev/zero")), HasSubstr("limit of 16 MiB"));
}

TEST(File, FailuresNameThePathAndTheCause) {
  const ScratchFolder folder;
  EXPECT_THAT(FailureMessage(ReadTextFile(folder / "gone")), HasSubstr("gone: No such file"));
  EXPECT_THAT(FailureMessage(ReadTextFile(folder.path())), HasSubstr("Is a directory"));
  EXPECT_THAT(FailureMessage(CheckWritable(folder / "no/file")), HasSubstr("no/file: No such"));
  EXPECT_THAT(FailureMessage(WriteFile("/dev/full", "x")), HasSubstr("No space left"));
}

}  // namespace
}  // namespace monoslam
