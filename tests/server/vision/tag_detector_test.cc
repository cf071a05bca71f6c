#include "server/vision/tag_detector.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <regex>
#include <set>

#include "common/geometry/rotation.h"
#include "common/sim/simulator.h"
#include "common/tags/tag_sheet.h"

namespace monoslam {
namespace {

// A still, ideal camera at the origin, before an empty sky.
sim::Scene TagStudio(int width, int height) {
  sim::Scene scene;
  scene.path = [](double) { return Pose(); };
  const double focal = std::min(width, height);
  scene.sensor.calibration = {LensModel::kPinhole, width,        height, focal, focal,
                              width / 2.0,         height / 2.0, {}};
  return scene;
}

Pose TagAt(double x, double roll_rad) { return {ExpRotation({0, 0, roll_rad}), {x, 0.013, 1}}; }

std::vector<int> TagIdsIn(const GreyView& image) {
  std::vector<int> ids;
  for (const DetectedTag& tag : DetectTags(image)) ids.push_back(tag.id);
  return ids;
}

Eigen::Vector2d CornerError(const sim::Simulator& simulator, int frame, const BeaconTag& truth,
                            const DetectedTag& found, int corner) {
  return found.pixels[corner] -
         *simulator.PixelOf(*truth.map_from_tag * truth.CornersInTag()[corner], frame);
}

TEST(TagDetector, FindsTheCornersOfTheRoomsTagsWithoutBias) {
  const sim::Simulator simulator = sim::Simulator::Create(sim::TagsScene(1)).value();
  std::set<int> seen;
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  double squares = 0;
  int corners = 0;
  for (int frame = 0; frame < simulator.scene().frames; frame += 25) {
    const std::vector<DetectedTag> found = DetectTags(simulator.Render(frame).view());
    EXPECT_FALSE(found.empty()) << "frame " << frame;
    for (const DetectedTag& tag : found) {
      seen.insert(tag.id);
      for (int i = 0; i < 4; ++i, ++corners) {
        const Eigen::Vector2d error =
            CornerError(simulator, frame, simulator.scene().tags.at(tag.id), tag, i);
        EXPECT_LT(error.norm(), 1) << "frame " << frame << ", tag " << tag.id;
        sum += error;
        squares += error.squaredNorm();
      }
    }
  }
  EXPECT_THAT(seen, testing::ElementsAre(0, 1, 2, 3));
  EXPECT_LT(sum.norm() / corners, 0.1);
  EXPECT_LT(std::sqrt(squares / corners), 0.3);
}

TEST(TagDetector, CornersFollowTheTagAtAnyRollAndImageSize) {
  for (const auto& [width, height] : {std::pair(161, 123), {640, 480}, {1283, 719}}) {
    for (int quarter = 0; quarter < 4; ++quarter) {
      sim::Scene scene = TagStudio(width, height);
      const BeaconTag truth{586, 0.3, TagAt(0.02, 0.2 + quarter * std::numbers::pi / 2)};
      scene.AddTag(truth);
      const sim::Simulator simulator = sim::Simulator::Create(scene).value();
      const std::vector<DetectedTag> found = DetectTags(simulator.Render(0).view());
      ASSERT_EQ(found.size(), 1) << width;
      EXPECT_EQ(found[0].id, 586);
      for (int i = 0; i < 4; ++i) {
        EXPECT_LT(CornerError(simulator, 0, truth, found[0], i).norm(), 0.3) << width;
      }
    }
  }
}

TEST(TagDetector, SortsByIdAndLeavesOutATagThatShowsTwice) {
  sim::Scene scene = TagStudio(640, 480);
  double x = -0.45;
  for (const int id : {9, 5, 2, 5}) scene.AddTag({id, 0.15, TagAt(std::exchange(x, x + 0.3), 0)});
  const GreyImage image = sim::Simulator::Create(scene)->Render(0);
  EXPECT_THAT(TagIdsIn(image.view()), testing::ElementsAre(2, 9));
  // The left half, whose rows are not packed.
  EXPECT_THAT(TagIdsIn({image.row(0), 320, 480, 640}), testing::ElementsAre(5, 9));
}

TEST(TagSheet, PrintsItsIdUprightAndAtItsSize) {
  const std::string svg = TagSheetSvg(42, 0.15);
  std::smatch sheet;
  ASSERT_TRUE(std::regex_search(
      svg, sheet,
      std::regex(R"re(width="(\S+)mm" height="(\S+)mm" viewBox="(\S+) (\S+) (\S+) (\S+)")re")));
  const auto number = [&](int i) { return std::stod(sheet[i]); };
  // At a pixel a millimetre.
  const double mm = number(1) / number(5);
  EXPECT_DOUBLE_EQ(number(2) / number(6), mm);
  GreyImage paper(static_cast<int>(number(1)), static_cast<int>(number(2)), 255);
  const std::regex square(R"(M(\d+) (\d+)h100v100h-100z)");
  for (std::sregex_iterator cell(svg.begin(), svg.end(), square), end; cell != end; ++cell) {
    const Eigen::Vector2d corner(std::stod(cell->str(1)) - number(3),
                                 std::stod(cell->str(2)) - number(4));
    const Eigen::Vector2i from = (mm * corner.array()).round().cast<int>();
    const Eigen::Vector2i to = (mm * (corner.array() + 100)).round().cast<int>();
    for (int y = from.y(); y < to.y(); ++y)
      std::fill(paper.row(y) + from.x(), paper.row(y) + to.x(), 0);
  }
  const std::vector<DetectedTag> found = DetectTags(paper.view());
  ASSERT_EQ(found.size(), 1);
  EXPECT_EQ(found[0].id, 42);
  EXPECT_LT((found[0].pixels[2] - found[0].pixels[0] - Eigen::Vector2d(150, 150)).norm(), 1);
}

TEST(TagDetector, FindsNothingInNoiseOfAnySize) {
  sim::Random random(1);
  for (const int width : {1, 3, 15, 16, 17, 333, kMaxImageSide}) {
    for (const int height : {1, 3, 16, 19, 45}) {
      for (GreyImage image : {GreyImage(width, height), GreyImage(height, width)}) {
        std::generate_n(image.row(0), width * height, [&] { return random.Bits(); });
        EXPECT_THAT(TagIdsIn(image.view()), testing::IsEmpty());
      }
    }
  }
}

}  // namespace
}  // namespace monoslam
