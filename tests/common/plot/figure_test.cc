#include "common/plot/figure.h"

#include <gmock/gmock.h>

#include <cmath>
#include <cstdio>

namespace monoslam::plot {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string LineChart(std::vector<Point> points, bool equal_scales = false) {
  return ToSvg(
      {"",
       "",
       {{"", "", "", {{"", Colour::kBlue, Mark::kLine, std::move(points)}}, equal_scales}}});
}

// The series is drawn last.
std::string LastPath(const std::string& svg) { return svg.substr(svg.rfind(" d=\"") + 4); }

TEST(Figure, LabelsStayText) {
  const std::string svg = ToSvg({"<script>&", "caf\xC3\xA9 caf\xE9\x01", {}});
  EXPECT_THAT(svg, HasSubstr(">&#60;script&#62;&#38;<"));
  EXPECT_THAT(svg, HasSubstr(">caf\xC3\xA9 caf&#xfffd;&#xfffd;<"));
}

TEST(Figure, TicksAreRoundNumbers) {
  const std::string svg = LineChart({{0.013, -270}, {0.097, 1130}});
  for (const char* label : {">0.02<", ">0.09<", ">0<", ">500<", ">1000<"})
    EXPECT_THAT(svg, HasSubstr(label));
}

TEST(Figure, EqualScalesKeepADiagonalRisingAt45Degrees) {
  Point from;
  Point to;
  ASSERT_EQ(std::sscanf(LastPath(LineChart({{0, 0}, {3, 3}}, true)).c_str(), "M%lf %lfL%lf %lf",
                        &from.x, &from.y, &to.x, &to.y),
            4);
  EXPECT_GT(to.x - from.x, 200);
  EXPECT_NEAR(to.x - from.x, from.y - to.y, 0.2);
}

TEST(Figure, AMissingValueBreaksTheLine) {
  EXPECT_THAT(LastPath(LineChart({{0, 0}, {1, 1}, {2, NAN}, {3, 0}, {4, 1}})),
              testing::ContainsRegex("^M[0-9. ]+L[0-9. ]+M[0-9. ]+L[0-9. ]+\""));
}

TEST(Figure, EmptyConstantAndExtremeDataGiveFiniteCoordinates) {
  for (const std::vector<Point>& points : std::vector<std::vector<Point>>{
           {}, {{0, 0}}, {{1e18, 5}, {1e18, 5}}, {{-1e308, 0}, {1e308, 1e-300}}, {{INFINITY, 1}}}) {
    EXPECT_THAT(LineChart(points), Not(testing::ContainsRegex("nan|inf")));
  }
}

}  // namespace
}  // namespace monoslam::plot
