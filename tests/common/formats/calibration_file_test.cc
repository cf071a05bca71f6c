#include "common/formats/calibration_file.h"

#include <gmock/gmock.h>

#include "absl/strings/str_replace.h"
#include "tests/support/comma_locale.h"
#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

constexpr const char* kRosYaml = R"(image_width: 640
image_height: 480
camera_matrix:
  rows: 3
  cols: 3
  data: [500.5, 0, 320, 0, 501, 240.25, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  data: [-0.25, 0.07, 1e-3, 2e-05, 0]
)";

Calibration SampleCalibration() {
  return {LensModel::kPlumbBob, 640, 480, 500.5, 501, 320, 240.25, {-0.25, 0.07, 1e-3, 2e-5, 0}};
}

absl::StatusOr<Calibration> ReadCalibrationText(const std::string& text) {
  const ScratchFolder folder;
  return ReadCalibration(folder.Write("front", text));
}

std::string EditedRosYaml(const char* from, const char* to) {
  return absl::StrReplaceAll(kRosYaml, {{from, to}});
}

TEST(CalibrationFile, FormatsAreToldApartByContent) {
  EXPECT_EQ(ReadCalibrationText(kRosYaml).value(), SampleCalibration());
  EXPECT_EQ(ReadCalibrationText("%YAML:1.0\nresolution: [640, 480]\ncamera_model: pinhole\n"
                                "intrinsics: [500.5, 501, 320, 240.25] #fu, fv, cu, cv\n"
                                "distortion_model: radial-tangential\n"
                                "distortion_coefficients: [-0.25, 0.07, 1e-3, 2e-05]\n")
                .value(),
            SampleCalibration());

  Calibration rectified = SampleCalibration();
  rectified.distortion.assign(5, 0);
  const std::string projection = " 5.005e+02 0 320 0 0 501 240.25 0 0 0 1 0\n";
  EXPECT_EQ(ReadCalibrationText("S_rect_00: 6.4e+02 4.8e+02\nP_rect_00:" + projection).value(),
            rectified);
  rectified.width = rectified.height = 0;
  EXPECT_EQ(ReadCalibrationText("P0:" + projection + "Tr: 1 2 3\n").value(), rectified);
}

TEST(CalibrationFile, HandEditsThatKeepTheMeaningAreAccepted) {
  for (const std::string& text :
       {EditedRosYaml("  ", "\t"), EditedRosYaml("640", "640.0"),
        EditedRosYaml("distortion_model: plumb_bob", "# none"), EditedRosYaml("\n", "\r\n")}) {
    EXPECT_EQ(ReadCalibrationText(text).value(), SampleCalibration()) << text;
  }
}

TEST(CalibrationFile, AMistakeIsNamedWithItsFileLineAndField) {
  for (const auto& [text, complaint] : std::map<std::string, std::string>{
           {EditedRosYaml("500.5", "500,5"),
            "front:6: camera_matrix: expected 9 numbers, found 10"},
           {EditedRosYaml("501", "5O1"), "camera_matrix: \"5O1\" is not a number"},
           {EditedRosYaml("0, 0, 1]", "320, 240, 1]"), "expected [fx, 0, cx"},
           {EditedRosYaml("image_height", "height"), "front: image_height is missing"},
           {EditedRosYaml("480", "480.5"), "front:2: image_height: expected a whole number"},
           {EditedRosYaml("plumb_bob", "omni"), "distortion_model: expected one of plumb_bob"},
           {EditedRosYaml("1e-3, 2e-05, 0", "1"), "expected 5 numbers for plumb_bob, found 3"},
           {EditedRosYaml("image_height", "image_width"), "image_width: is given twice"},
           {EditedRosYaml("1]", "1"), "is not valid YAML"},
           {"camera_matrix: " + std::string(100000, '['), "nested too deeply"},
           {"fx = 500", "not a calibration in a known format"},
       }) {
    EXPECT_THAT(FailureMessage(ReadCalibrationText(text)), HasSubstr(complaint));
  }
}

TEST(CalibrationFile, WhatIsWrittenReadsBackExactlyInALocaleWithDecimalCommas) {
  const CommaLocale german;
  for (const auto& [model, coefficients] : {std::pair(LensModel::kPlumbBob, 5),
                                            {LensModel::kDavison, 1},
                                            {LensModel::kRational, 8},
                                            {LensModel::kEquidistant, 4}}) {
    const Calibration calibration = {model, 1920,  1080,  1000.0 / 3,
                                     1e3,   959.5, 539.5, std::vector<double>(coefficients, 0.1)};
    const std::string text = FormatRosCalibration(calibration);
    EXPECT_THAT(text, testing::AllOf(HasSubstr("image_width: 1920\n"), HasSubstr(" 959.5,")));
    EXPECT_EQ(ReadCalibrationText(text).value(), calibration);
  }
}

}  // namespace
}  // namespace monoslam
