#include "common/formats/beacons_file.h"

#include <gmock/gmock.h>

#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

TEST(BeaconsFile, ReadsPointsAndTagsInEitherStyle) {
  const ScratchFolder folder;
  const Beacons beacons =
      ReadBeacons(folder.Write("b.yaml",
                               "\xef\xbb\xbfpoints:   # seen in the first frame\r\n"
                               "  - {pixel: [120.4, 112.6], position_m: [1, 2, 3]}\r\n"
                               "tags:\r\n"
                               "  - {id: 3, size_m: 0.16, position_m: [1, 0, 0], quaternion_xyzw: "
                               "[0, 0, .707, .707]}\r\n"
                               "  - id: 4\r\n"
                               "    size_m: 0.1\r\n"))
          .value();
  ASSERT_EQ(beacons.points.size(), 1);
  EXPECT_EQ(beacons.points[0].pixel, Eigen::Vector2d(120.4, 112.6));
  EXPECT_EQ(beacons.points[0].position_m, Eigen::Vector3d(1, 2, 3));
  ASSERT_EQ(beacons.tags.size(), 2);
  EXPECT_EQ(beacons.tags[0].id, 3);
  EXPECT_TRUE((*beacons.tags[0].map_from_tag * Eigen::Vector3d(1, 0, 0))
                  .isApprox(Eigen::Vector3d(1, 1, 0)));
  EXPECT_EQ(beacons.tags[1].size_m, 0.1);
  EXPECT_FALSE(beacons.tags[1].map_from_tag);
}

TEST(BeaconsFile, AMistakeIsNamedWithItsLine) {
  const ScratchFolder folder;
  for (const auto& [text, words] : std::vector<std::pair<std::string, std::string>>{
           {"tag:\n - {id: 3, size_m: 1}", "b.yaml:1: tag: is not a known key"},
           {"tags:\n - {id: 3, size: 1}", "b.yaml:2: tags/0/size: is not a known key"},
           {"tags:\n - {id: 3}", "tags/0/size_m is missing"},
           {"tags:\n - {id: 3.5, size_m: 1}", "whole number"},
           {"tags:\n - {id: 3, size_m: 1, position_m: [0, 0, 0]}", "both"},
           {"tags:\n - {id: 3, size_m: 1, position_m: [0, 0, 0], quaternion_xyzw: [0, 0, 0, 0]}",
            "length 0"},
           {"tags: {id: 3, size_m: 1}", "expected a list"},
           {"tags: [3, {id: 4, size_m: 1}]", "expected a list"},
           {"tags: [{id: 3, size_m: 1}]\ntags: [{id: 4, size_m: 1}]", "twice"},
           {"points:\n - {pixel: [1,5, 2], position_m: [0, 0, 0]}", "not a comma"},
           {"tags:\n - {id: 3, size_m: 1,5}", "b.yaml:2: \"5\" is not a known key. Decimals"},
           {"points:\ntags:\n", "lists no beacon"},
           {"points: []", "lists no beacon"}}) {
    EXPECT_THAT(FailureMessage(ReadBeacons(folder.Write("b.yaml", text))),
                testing::HasSubstr(words));
  }
}

}  // namespace
}  // namespace monoslam
