#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>

#include "tests/e2e/process.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

TEST(CameraCommand, ShowConvertsToRosYamlOnceTheSizeIsKnown) {
  const ScratchFolder folder;
  const std::string kitti = folder.Write("calib.txt", "P0: 700 0 600 0 0 710 180 0 0 0 1 0\n");
  EXPECT_TRUE(Monoslam({"camera", "show", kitti, "--json"}).json().at("width").is_null());
  const Outcome refused = Monoslam({"camera", "show", kitti, "--output", folder / "ros.yaml"});
  EXPECT_EQ(refused.exit_code, 1);
  EXPECT_THAT(refused.err, HasSubstr("--size"));

  Monoslam({"camera", "show", kitti, "--size", "1200x360", "--output", folder / "ros.yaml"});
  const nlohmann::json half = Monoslam({"camera", "show", folder / "ros.yaml", "--size", "600x180",
                                        "--scale-calibration", "--json"})
                                  .json();
  EXPECT_EQ(half.at("format"), "ROS YAML");
  EXPECT_EQ(half.at("fy"), 355);
}

TEST(CameraCommand, TheDefaultTargetFitsA4) {
  const ScratchFolder folder;
  EXPECT_EQ(Monoslam({"camera", "calibrate", "--target", folder / "board.svg"}).exit_code, 0);
  EXPECT_THAT(folder.Read("board.svg"), HasSubstr(R"(width="297mm" height="210mm")"));
}

TEST(CameraCommand, AWrongCallNamesTheFlag) {
  for (const auto& [arguments, complaint] : std::map<Arguments, std::string>{
           {{"camera", "show", "--fov", "70"}, "--size"},
           {{"camera", "calibrate", ".", "--board", "9by6"}, "--board 9by6"},
           {{"camera", "calibrate", ".", "--lens", "omni"}, "--lens omni"},
           {{"replay", ".", "--camera", "a", "--fov", "70"}, "excludes"}}) {
    const Outcome outcome = Monoslam(arguments);
    EXPECT_EQ(outcome.exit_code, 2);
    EXPECT_THAT(outcome.err, HasSubstr(complaint));
  }
}

class RealCalibrations : public testing::Test {
 protected:
  void SetUp() override {
    const char* data = std::getenv("MONOSLAM_DATA");  // NOLINT(concurrency-mt-unsafe)
    if (data == nullptr || *data == '\0') GTEST_SKIP() << "MONOSLAM_DATA is not set";
    folder_ = std::filesystem::path(data) / "calibration";
  }

  std::filesystem::path folder_;
};

TEST_F(RealCalibrations, EveryFileGivesItsExpectedValues) {
  const nlohmann::json expected = nlohmann::json::parse(std::ifstream(folder_ / "expected.json"));
  size_t files = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder_ / "files")) {
    SCOPED_TRACE(file.path());
    ++files;
    const nlohmann::json shown = Monoslam({"camera", "show", file.path(), "--json"}).json();
    const nlohmann::json& values = expected.at(file.path().filename().string());
    EXPECT_EQ(shown.at("distortion").size(), values.at("distortion").size());
    const nlohmann::json flat = values.flatten();
    for (const auto& [key, value] : flat.items()) {
      const nlohmann::json& ours = shown.at(nlohmann::json::json_pointer(key));
      if (value.is_number()) {
        EXPECT_NEAR(ours.get<double>(), value.get<double>(), 1e-6) << key;
      } else {
        EXPECT_EQ(ours, value) << key;
      }
    }
  }
  EXPECT_EQ(files, expected.size());
}

TEST_F(RealCalibrations, OpenCvsPhotographsGiveItsPublishedCalibration) {
  const ScratchFolder out;
  const nlohmann::json report =
      Monoslam({"camera", "calibrate", folder_ / "chessboard", "--board", "9x6", "--square",
                "0.025", "--output", out / "left.yaml", "--plot", out / "left.svg", "--json"})
          .json();
  EXPECT_LT(report.at("error_px"), 0.45);
  EXPECT_EQ(report.at("views").size(), 13U);
  EXPECT_THAT(out.Read("left.svg"), HasSubstr("Distortion field"));
  const nlohmann::json saved = Monoslam({"camera", "show", out / "left.yaml", "--json"}).json();
  EXPECT_NEAR(saved.at("fx"), 535.9, 5.359);
  EXPECT_NEAR(saved.at("fy"), 535.9, 5.359);
  EXPECT_LT(std::hypot(saved.at("cx").get<double>() - 342.3, saved.at("cy").get<double>() - 235.6),
            3);
}

}  // namespace
}  // namespace monoslam
