#include <gmock/gmock.h>

#include "absl/strings/str_format.h"
#include "common/formats/calibration_file.h"
#include "common/formats/yaml_file.h"
#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

std::string Repeated(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

TEST(Fields, NestedMapsListsAndAliasesAreFoundByPath) {
  YamlFile yaml("file", "a: &both {b: [1, 2]}\npoints:\n  - {x: 3}\n  - *both\n");
  EXPECT_EQ(yaml.Number("points/0/x"), 3);
  EXPECT_THAT(yaml.Numbers("points/1/b"), testing::ElementsAre(1, 2));
  EXPECT_EQ(FailureMessage(yaml.status()), "");
}

TEST(Fields, FilesPastALimitAreRefusedWithThatLimit) {
  std::string bomb = "a0: &a0 [1, 1]\n";
  for (int i = 1; i < 25; ++i) {
    absl::StrAppendFormat(&bomb, "a%1$d: &a%1$d [*a%2$d, *a%2$d, *a%2$d, *a%2$d]\n", i, i - 1);
  }
  const ScratchFolder folder;
  for (const auto& [text, complaint] : std::vector<std::pair<std::string, std::string>>{
           {bomb + "camera_matrix: *a24", "aliases expand to more than"},
           {"camera_matrix: &self [1, *self]", "nested too deeply"},
           {"camera_matrix:\n" + Repeated("- ", 50'000), "nested too deeply"},
           {Repeated("{\"a\":", 50'000), "nested too deeply"},
           {Repeated("<a>", 50'000) + Repeated("</a>", 50'000), "nested too deeply"},
           {"camera_matrix: [" + Repeated("1,", 600'000) + "]", "more than 500000 values"},
           {"a: [x 'y, " + std::string(600'000, '['), "more than 500000 values"},
           {"P0:" + Repeated(" 1", 600'000), "more than 500000 values"},
           {"<a>" + Repeated("<b/>", 300'000) + "</a>", "more than 100000 fields"},
           {Repeated("k", 300) + ": 1", "more than 256 bytes"},
           {std::string((16 << 20) + 1, '#'), "limit of 16 MiB"}}) {
    EXPECT_THAT(FailureMessage(ReadCalibration(folder.Write("big", text))),
                testing::HasSubstr(complaint));
  }
}

}  // namespace
}  // namespace monoslam
