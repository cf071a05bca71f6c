#include <gmock/gmock.h>

#include "absl/strings/str_replace.h"
#include "common/formats/calibration_file.h"
#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// All of these describe WideCamera().
constexpr const char* kIni = R"(# oST version 5.0 parameters
[image]
width
640
height
480
[left]
camera matrix
400 0 320
0 410 240
0 0 1
distortion
-0.2 0.1 1e-3 0.002
)";
constexpr const char* kOpenCvYaml = R"(%YAML:1.0
---
image_width: 640
image_height: 480
cameraMatrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 4.0e+02, 0., 320., 0.,
       410., 240., 0., 0., 1. ]
distCoeffs: !!opencv-matrix
   data: [ -0.2, 0.1, 1e-3, 0.002, 0., 0., 0. ]
)";
constexpr const char* kOpenCvXml = R"(<?xml version="1.0"?>
<opencv_storage>
<image_Width>640</image_Width> <image_Height>480</image_Height>
<!-- flags: +fix_k3 -->
<Camera_Matrix type_id="opencv-matrix"><rows>3</rows><data>
  400. 0. 320. 0.
  410. 240. 0. 0. 1.</data></Camera_Matrix>
<Distortion_Coefficients><data>-0.2 0.1 1e-3 0.002 0.</data></Distortion_Coefficients>
</opencv_storage>
)";
constexpr const char* kOpenCvJson = R"({
    "image_width":640, "image_height": 480, "url": "a://b[",
    // flags: +fix_k3
    "camera_matrix": [[400, 0, 320], [0, 410, 240], [0, 0, 1]],
    "distortion_coefficients": {"type_id": "opencv-matrix", "data": [ -0.2, 0.1, 1e-3, 0.002, 0. ]}
})";
constexpr const char* kKalibr = R"(cam0:
  camera_model: pinhole
  distortion_coeffs: [-0.2, 0.1, 1e-3, 0.002]
  distortion_model: radtan
  intrinsics: [400, 410, 320, 240]
  resolution: &id001 [640, 480]
cam1:
  T_cn_cnm1:
  - [1, 0, 0, 0.1]
  camera_model: pinhole
  distortion_coeffs: [0.1, 0.2, 0.3, 0.4]
  distortion_model: equidistant
  intrinsics: [300, 310, 321, 241]
  resolution: *id001
cam2:
  camera_model: omni
  intrinsics: [0.9, 300, 310, 321, 241]
)";
constexpr const char* kKittiRaw = R"(calib_time: 09-Jan-2012 13:57:47
S_00: 6.4e+02 4.8e+02
K_00: 400 0 320 0 410 240 0 0 1
D_00: -0.2 0.1 1e-3 0.002 0
)";
constexpr const char* kOrbSlam3 = R"(%YAML:1.0
File.version: "1.0"
Camera.type: "PinHole"
Camera1.fx: 400
Camera1.fy:410
Camera1.cx: 320
Camera1.cy: 240
Camera1.k1: -0.2
Camera1.k2: 0.1
Camera1.p1: 1e-3
Camera1.p2: 0.002
Camera.width: 640
Camera.height: 480
)";
constexpr const char* kMatlab = R"(%-- Focal length:
fc = [ 400 ; 410 ];
cc = [ 320, ...
       240 ];  % Principal point: from 0
alpha_c = 0.0;
kc = [ -0.2 ; 0.1 ; 1e-3 ; 0.002 ; 0 ];
fc_error = [ 1 ; 1 ];
nx = 640;
ny = 480;
)";

Calibration WideCamera() {
  return {LensModel::kPlumbBob, 640, 480, 400, 410, 320, 240, {-0.2, 0.1, 1e-3, 0.002, 0}};
}

absl::StatusOr<CalibrationFile> ReadSample(const std::string& text, const std::string& camera = "",
                                           std::optional<LensModel> lens = std::nullopt) {
  const ScratchFolder folder;
  return ReadCalibrationFile(folder.Write("front", text), camera, lens);
}

std::string With(const std::string& text, const char* from, const char* to) {
  return absl::StrReplaceAll(text, {{from, to}});
}

std::string AsWindowsUtf16(const std::string& text) {
  std::string wide = "\xFF\xFE";
  for (const char c : With(text, "\n", "\r\n")) wide += {c, '\0'};
  return wide;
}

TEST(CalibrationFormats, EachGivesTheSameCameraHoweverItIsSaved) {
  for (const auto& [text, format] : std::map<std::string, std::string>{
           {kIni, "ROS INI"},
           {kOpenCvYaml, "OpenCV YAML"},
           {With(kOpenCvYaml, "   rows", "\trows"), "OpenCV YAML"},
           {kOpenCvXml, "OpenCV XML"},
           {kOpenCvJson, "OpenCV JSON"},
           {"// front\n" + std::string(kOpenCvJson), "OpenCV JSON"},
           {kKalibr, "Kalibr"},
           {kKittiRaw, "KITTI raw"},
           {kOrbSlam3, "ORB-SLAM"},
           {With(With(kOrbSlam3, "Camera1", "Camera"), "Camera.type", "#"), "ORB-SLAM"},
           {kMatlab, "Matlab toolbox"}}) {
    for (const std::string& saved : {text, "\xEF\xBB\xBF" + text, AsWindowsUtf16(text),
                                     With(With(text, "\n   ", "\n\t"), "\n  ", "\n\t")}) {
      const absl::StatusOr<CalibrationFile> file = ReadSample(saved);
      ASSERT_EQ(FailureMessage(file), "") << text;
      EXPECT_EQ(file->calibration, WideCamera()) << text;
      EXPECT_EQ(file->format, format);
    }
  }
}

TEST(CalibrationFormats, AMistakeIsNamedWithItsLineFieldAndForm) {
  for (const auto& [text, complaint] : std::map<std::string, std::string>{
           {With(kIni, "410", "410,5"),
            "front:8: left/camera matrix: expected 9 numbers, found 10"},
           {With(kIni, "height\n480\n", ""), "front: image1/height is missing"},
           {With(kOpenCvXml, "410.", "41O."), "front:5: Camera_Matrix: \"41O.\" is not a number"},
           {With(kOpenCvXml, "</rows>", "</cols>"), "front:5: is not valid XML"},
           {With(kOpenCvJson, "[400, 0,", "[400, 9,"), "front:4: camera_matrix: its skew shifts"},
           {With(kKalibr, "400, 410", "400"), "front:5: cam0/intrinsics: expected 4 numbers"},
           {With(kKittiRaw, "0 0 1", "0 1"), "front:3: K_00: expected 9 numbers, found 8"},
           {With(kOrbSlam3, "Camera1.p2", "#"), "front: Camera1.p2 is missing"},
           {With(kOrbSlam3, "PinHole", "Omni"), "front:3: Camera.type: expected PinHole"},
           {With(kMatlab, "400 ;", ""), "front:2: fc: expected 2 numbers, found 1"}}) {
    EXPECT_THAT(FailureMessage(ReadSample(text)), HasSubstr(complaint));
  }
}

TEST(CalibrationFormats, OneOfSeveralCamerasIsChosenByName) {
  const CalibrationFile first = ReadSample(kKalibr).value();
  EXPECT_THAT(first.cameras, ElementsAre("cam0", "cam1", "cam2"));
  EXPECT_THAT(first.warnings, ElementsAre(HasSubstr("--camera-name")));
  const CalibrationFile second = ReadSample(kKalibr, "cam1").value();
  EXPECT_EQ(second.calibration,
            Calibration({LensModel::kEquidistant, 640, 480, 300, 310, 321, 241, {.1, .2, .3, .4}}));
  EXPECT_THAT(second.warnings, testing::IsEmpty());
  EXPECT_THAT(FailureMessage(ReadSample(kKalibr, "cam2")), HasSubstr("expected pinhole"));
  EXPECT_THAT(FailureMessage(ReadSample(kKalibr, "left")), HasSubstr("cam0, cam1, cam2"));

  const std::string pair = kIni + With(With(kIni, "left", "right"), "640", "800");
  EXPECT_EQ(ReadSample(pair, "right").value().calibration.width, 800);
  const std::string kitti = kKittiRaw + std::string("P_rect_00: 350 0 300 0 0 350 200 0 0 0 1 0");
  EXPECT_EQ(ReadSample(kitti).value().calibration.fx, 350);
  EXPECT_EQ(ReadSample(kitti, "raw_00").value().calibration, WideCamera());
}

TEST(CalibrationFormats, FourCoefficientsFollowTheFilesModelOrElseAnAssumptionThatCanBeOverridden) {
  const CalibrationFile assumed = ReadSample(kIni).value();
  EXPECT_TRUE(assumed.lens_assumed);
  EXPECT_THAT(assumed.warnings, ElementsAre(HasSubstr("--lens equidistant")));

  Calibration fisheye = WideCamera();
  fisheye.model = LensModel::kEquidistant;
  fisheye.distortion.pop_back();
  const std::string orb_slam =
      With(With(With(kOrbSlam3, "PinHole", "KannalaBrandt8"), ".p1", ".k3"), ".p2", ".k4");
  for (const auto& file : {ReadSample(kIni, "", LensModel::kEquidistant), ReadSample(orb_slam),
                           ReadSample(kOpenCvYaml + std::string("fisheye_model: 1"))}) {
    EXPECT_EQ(file.value().calibration, fisheye);
    EXPECT_FALSE(file->lens_assumed);
    EXPECT_THAT(file->warnings, testing::IsEmpty());
  }
  EXPECT_THAT(FailureMessage(ReadSample(kKalibr, "", LensModel::kEquidistant)),
              HasSubstr("its lens model is plumb_bob"));
}

}  // namespace
}  // namespace monoslam
