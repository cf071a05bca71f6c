#include "common/formats/calibration_file.h"

#include <array>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/formats/calibration_formats.h"
#include "common/formats/file.h"
#include "common/formats/number.h"

namespace monoslam {
namespace {

struct CalibrationFormat {
  const char* name;
  const char* mark;  // text that no format further down the list has
  CalibrationParser* parse;
};

constexpr std::array kCalibrationFormats = {
    CalibrationFormat{"ROS YAML", "camera_matrix", ParseRosCalibration},
    CalibrationFormat{"EuRoC sensor.yaml", "intrinsics", ParseEurocCalibration},
    CalibrationFormat{"KITTI calib.txt", "P0:", ParseKittiCalibration},
    CalibrationFormat{"KITTI calib_cam_to_cam.txt", "P_rect_00:", ParseKittiCalibration},
};

std::string RosMatrix(const char* key, size_t rows, const std::vector<double>& entries) {
  const auto append = [](std::string* out, double entry) { *out += FormatNumber(entry); };
  return absl::StrFormat("%s:\n  rows: %d\n  cols: %d\n  data: [%s]\n", key, rows,
                         entries.size() / rows, absl::StrJoin(entries, ", ", append));
}

}  // namespace

absl::StatusOr<Calibration> ReadCalibration(const std::filesystem::path& path) {
  const absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return text.status();
  std::vector<std::string> known;
  for (const CalibrationFormat& format : kCalibrationFormats) {
    if (absl::StrContains(*text, format.mark)) return format.parse(path, *text);
    known.push_back(absl::StrFormat("%s (with \"%s\")", format.name, format.mark));
  }
  return FileError(path, "is not a calibration in a known format: " + absl::StrJoin(known, ", "));
}

std::string FormatRosCalibration(const Calibration& calibration) {
  const Calibration& c = calibration;
  std::vector<double> distortion = c.distortion;
  const char* model = "plumb_bob";
  switch (c.model) {
    case LensModel::kPinhole:
    case LensModel::kRadial:
    case LensModel::kPlumbBob:
      distortion.resize(5);
      break;
    case LensModel::kDavison:
      model = "davison";
      break;
    case LensModel::kRational:
      model = "rational_polynomial";
      break;
    case LensModel::kEquidistant:
      model = "equidistant";
      break;
  }
  return absl::StrFormat("image_width: %d\nimage_height: %d\ncamera_name: camera\n", c.width,
                         c.height) +
         RosMatrix("camera_matrix", 3, {c.fx, 0, c.cx, 0, c.fy, c.cy, 0, 0, 1}) +
         absl::StrFormat("distortion_model: %s\n", model) +
         RosMatrix("distortion_coefficients", 1, distortion) +
         RosMatrix("rectification_matrix", 3, {1, 0, 0, 0, 1, 0, 0, 0, 1}) +
         RosMatrix("projection_matrix", 3, {c.fx, 0, c.cx, 0, 0, c.fy, c.cy, 0, 0, 0, 1, 0});
}

absl::Status WriteCalibration(const std::filesystem::path& path, const Calibration& calibration) {
  return WriteFile(path, FormatRosCalibration(calibration));
}

}  // namespace monoslam
