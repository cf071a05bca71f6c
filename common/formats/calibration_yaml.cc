#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "common/formats/calibration_formats.h"
#include "common/formats/yaml_file.h"

namespace monoslam {
namespace {

struct LensName {
  const char* name;
  LensModel model;
  size_t fewest_coefficients;  // those left out are zero
  size_t coefficients;
};

constexpr std::array kLensNames = {
    LensName{"plumb_bob", LensModel::kPlumbBob, 4, 5},
    LensName{"radial-tangential", LensModel::kPlumbBob, 4, 5},
    LensName{"radtan", LensModel::kPlumbBob, 4, 5},
    LensName{"rational_polynomial", LensModel::kRational, 8, 8},
    LensName{"equidistant", LensModel::kEquidistant, 4, 4},
    LensName{"fisheye", LensModel::kEquidistant, 4, 4},
    LensName{"radial", LensModel::kRadial, 2, 2},
    LensName{"davison", LensModel::kDavison, 1, 1},
    LensName{"pinhole", LensModel::kPinhole, 0, 0},
};

void ReadLens(YamlFile& yaml, Calibration& calibration) {
  const std::string model_key = "distortion_model";
  const std::string key = "distortion_coefficients";
  std::vector<double> coefficients = yaml.Numbers(key);
  // ROS wrote no model while plumb-bob was its only one. Four coefficients could be a fisheye's.
  const std::string name = !yaml.Has(model_key) && coefficients.size() == 5
                               ? "plumb_bob"
                               : absl::AsciiStrToLower(yaml.Text(model_key));
  const auto* lens =
      std::ranges::find_if(kLensNames, [&](const LensName& known) { return known.name == name; });
  if (lens == kLensNames.end()) {
    std::string problem = "expected one of";
    for (const LensName& known : kLensNames) absl::StrAppendFormat(&problem, " %s", known.name);
    yaml.Refuse(model_key, problem);
    return;
  }
  while (coefficients.size() > lens->coefficients && coefficients.back() == 0) {
    coefficients.pop_back();
  }
  if (coefficients.size() < lens->fewest_coefficients || coefficients.size() > lens->coefficients) {
    yaml.Refuse(key, absl::StrFormat("expected %d numbers for %s, found %d", lens->coefficients,
                                     name, coefficients.size()));
  }
  coefficients.resize(lens->coefficients);
  calibration.model = lens->model;
  calibration.distortion = std::move(coefficients);
}

int ToPixelCount(YamlFile& yaml, const std::string& key, double value) {
  if (value >= 1 && value <= 1e6 && value == std::floor(value)) return static_cast<int>(value);
  yaml.Refuse(key, "expected a whole number of pixels, such as 640");
  return 0;
}

}  // namespace

absl::StatusOr<Calibration> ParseRosCalibration(const std::filesystem::path& path,
                                                const std::string& text) {
  YamlFile yaml(path, text);
  Calibration calibration;
  calibration.width = ToPixelCount(yaml, "image_width", yaml.Number("image_width"));
  calibration.height = ToPixelCount(yaml, "image_height", yaml.Number("image_height"));
  const std::vector<double> k = yaml.Numbers("camera_matrix", 9);
  if (k[1] != 0 || k[3] != 0 || k[6] != 0 || k[7] != 0 || k[8] != 1) {
    yaml.Refuse("camera_matrix", "expected [fx, 0, cx, 0, fy, cy, 0, 0, 1]");
  }
  calibration.fx = k[0];
  calibration.cx = k[2];
  calibration.fy = k[4];
  calibration.cy = k[5];
  ReadLens(yaml, calibration);
  if (!yaml.status().ok()) return yaml.status();
  return calibration;
}

absl::StatusOr<Calibration> ParseEurocCalibration(const std::filesystem::path& path,
                                                  const std::string& text) {
  YamlFile yaml(path, text);
  Calibration calibration;
  const std::vector<double> size = yaml.Numbers("resolution", 2);
  calibration.width = ToPixelCount(yaml, "resolution", size[0]);
  calibration.height = ToPixelCount(yaml, "resolution", size[1]);
  if (yaml.Text("camera_model") != "pinhole") yaml.Refuse("camera_model", "expected pinhole");
  const std::vector<double> intrinsics = yaml.Numbers("intrinsics", 4);
  calibration.fx = intrinsics[0];
  calibration.fy = intrinsics[1];
  calibration.cx = intrinsics[2];
  calibration.cy = intrinsics[3];
  ReadLens(yaml, calibration);
  if (!yaml.status().ok()) return yaml.status();
  return calibration;
}

}  // namespace monoslam
