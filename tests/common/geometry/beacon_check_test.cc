#include "common/geometry/beacon_check.h"

#include <gmock/gmock.h>

#include <cmath>
#include <functional>

#include "tests/support/failure_message.h"

namespace monoslam {
namespace {

Camera BeaconCamera() {
  return Camera::Create({LensModel::kPinhole, 640, 480, 500, 500, 320, 240, {}}).value();
}

// A sheet one metre ahead, and a tag.
Beacons SheetAndTag() {
  return {{{{320, 240}, {0, 0, 0}},
           {{420, 240}, {0.2, 0, 0}},
           {{420, 315}, {0.2, 0.15, 0}},
           {{320, 315}, {0, 0.15, 0}}},
          {{586, 0.16, Pose()}}};
}

TEST(BeaconCheck, RefusesWithTheEntryAndTheReason) {
  EXPECT_TRUE(CheckBeacons({}, BeaconCamera()).ok());
  EXPECT_TRUE(CheckBeacons(SheetAndTag(), BeaconCamera()).ok());
  const std::vector<std::pair<std::function<void(Beacons&)>, std::string>> cases = {
      {[](Beacons& b) { b.points.pop_back(); }, "3, which is too few"},
      {[](Beacons& b) { b.points.resize(33); }, "33, which is too many"},
      {[](Beacons& b) { b.points[1].pixel.x() = 640; }, "points[1]: the pixel (640, 240) is out"},
      {[](Beacons& b) { b.points[1].pixel.y() = NAN; }, "points[1]: the pixel"},
      {[](Beacons& b) { b.points[2].position_m.z() = NAN; }, "points[2]: position_m"},
      {[](Beacons& b) { b.points[3] = b.points[0]; }, "points[3] has the position"},
      {[](Beacons& b) {
         for (BeaconPoint& p : b.points)
           p.position_m = Eigen::Vector3d(1, 2, 3) * p.position_m.sum();
       },
       "collinear"},
      {[](Beacons& b) { b.tags[0].id = 587; }, "tags[0]: id must be from 0 to 586"},
      {[](Beacons& b) {
         b.tags.push_back({586, 0.1, {}});
       },
       "tags[1]: id 586 is listed twice"},
      {[](Beacons& b) { b.tags[0].size_m = 160; }, "tags[0]: size_m is 160"},
      {[](Beacons& b) { b.tags[0].size_m = NAN; }, "tags[0]: size_m"},
      {[](Beacons& b) { b.tags[0].map_from_tag->translation.x() = INFINITY; }, "tags[0]: its pose"},
  };
  for (const auto& [spoil, words] : cases) {
    Beacons beacons = SheetAndTag();
    spoil(beacons);
    EXPECT_THAT(FailureMessage(CheckBeacons(beacons, BeaconCamera())), testing::HasSubstr(words));
  }
}

}  // namespace
}  // namespace monoslam
