#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/calibration/lens_fit.h"
#include "client/camera/live_camera.h"
#include "client/cli/camera_commands.h"
#include "client/cli/camera_flags.h"
#include "client/cli/subcommands.h"
#include "common/formats/file.h"
#include "common/formats/number.h"
#include "common/geometry/camera.h"

namespace monoslam {
namespace {

struct ShowCameraFlags {
  CameraFlags camera;
  std::string size;
  std::string output;
  bool json = false;
};

// From the left edge to the right one. Empty if the model does not reach them.
std::optional<double> HorizontalFieldDeg(const Calibration& calibration) {
  const absl::StatusOr<Camera> camera = Camera::Create(calibration);
  if (!camera.ok()) return std::nullopt;
  const auto left = camera->Unproject({-0.5, calibration.cy});
  const auto right = camera->Unproject({calibration.width - 0.5, calibration.cy});
  if (!left || !right) return std::nullopt;
  return (std::atan(right->x()) - std::atan(left->x())) * 180 / std::numbers::pi;
}

void PrintCalibration(const CalibrationFile& file, const Calibration& calibration, bool json) {
  const std::optional<double> field_deg = HorizontalFieldDeg(calibration);
  if (json) {
    Json report = CalibrationJson(calibration);
    report["model_assumed"] = file.lens_assumed;
    report["fov_deg"] = field_deg ? Json(*field_deg) : Json();
    report["format"] = file.format;
    report["camera"] = file.camera;
    report["cameras"] = file.cameras;
    PrintJson(report);
    return;
  }
  const auto row = [](const std::string& name, const std::string& value) {
    absl::PrintF("%-8s%s\n", name, absl::Utf8SafeCHexEscape(value));
  };
  row("format", file.format);
  if (file.cameras.size() > 1) {
    row("camera", file.camera + ", of " + absl::StrJoin(file.cameras, ", "));
  }
  row("size", calibration.width == 0
                  ? "not in the file"
                  : absl::StrFormat("%dx%d", calibration.width, calibration.height));
  if (field_deg) row("view", absl::StrFormat("%.1f degrees wide", *field_deg));
  row("model", std::string(LensModelName(calibration.model)) +
                   (file.lens_assumed ? " (assumed; --lens overrides it)" : ""));
  const std::vector<std::string> names = ParameterNames(calibration.model);
  const std::vector<double> values = Parameters(calibration);
  for (size_t i = 0; i < names.size(); ++i) row(names[i], FormatNumber(values[i]));
}

// Without a size, the values are checked for an image that has the centre in its middle.
absl::StatusOr<Calibration> ShownCalibration(const ChosenCamera& chosen, int width, int height) {
  if (width > 0) return chosen.ForFrames(width, height, "--size");
  if (chosen.width() > 0) return chosen.ForFrames(chosen.width(), chosen.height(), "");
  const Calibration& own = chosen.file().calibration;
  const auto side = [](double centre) {
    return static_cast<int>(std::clamp<double>(2 * centre, 32, kMaxImageSide));
  };
  const absl::Status valid = chosen.ForFrames(side(own.cx), side(own.cy), "").status();
  if (!valid.ok()) return valid;
  return own;
}

absl::Status ShowCamera(const ShowCameraFlags& flags) {
  const auto size = ParseCounts("--size", flags.size, "640x480");
  if (!size.ok()) return size.status();
  if (flags.camera.empty()) return UsageError("pass a calibration FILE, or --fov DEGREES");
  if (flags.size.empty() && (flags.camera.fov_deg > 0 || flags.camera.scale)) {
    return UsageError("--fov and --scale-calibration need a size, as in --size 640x480");
  }
  const absl::StatusOr<ChosenCamera> chosen = ChosenCamera::Read(flags.camera, PrintWarning);
  if (!chosen.ok()) return chosen.status();
  const auto calibration = ShownCalibration(*chosen, size->first, size->second);
  if (!calibration.ok()) return calibration.status();
  if (!flags.output.empty()) {
    if (calibration->width == 0) {
      return FileError(flags.camera.file,
                       "has no image size, which ROS YAML needs. Pass it, as in --size 640x480");
    }
    if (absl::Status written = WriteCalibration(flags.output, *calibration); !written.ok()) {
      return written;
    }
  }
  PrintCalibration(chosen->file(), *calibration, flags.json);
  return absl::OkStatus();
}

Json AttachedCameraJson(const AttachedCamera& camera) {
  Json modes = Json::array();
  for (const CameraMode& mode : camera.modes) {
    modes.push_back({{"format", mode.format},
                     {"width", mode.width},
                     {"height", mode.height},
                     {"scalable", mode.scalable},
                     {"rates_hz", mode.rates_hz}});
  }
  return {{"source", camera.source},
          {"name", camera.name},
          {"bus", camera.bus},
          {"modes", modes},
          {"problem", camera.problem.empty() ? Json() : Json(camera.problem)}};
}

void PrintAttachedCameras(bool json) {
  const std::vector<AttachedCamera> cameras = ListCameras();
  if (json) {
    Json list = Json::array();
    for (const AttachedCamera& camera : cameras) list.push_back(AttachedCameraJson(camera));
    PrintJson({{"cameras", list}});
    return;
  }
  if (cameras.empty()) absl::PrintF("No V4L2 or FireWire camera is attached.\n");
  for (const AttachedCamera& camera : cameras) {
    absl::PrintF("%s  %s  %s\n", camera.source, absl::Utf8SafeCHexEscape(camera.name),
                 absl::Utf8SafeCHexEscape(camera.bus));
    if (!camera.problem.empty()) absl::PrintF("  %s\n", camera.problem);
    for (const CameraMode& mode : camera.modes) absl::PrintF("  %s\n", Describe(mode));
  }
}

}  // namespace

absl::StatusOr<std::pair<int, int>> ParseCounts(const std::string& flag, const std::string& text,
                                                const std::string& example) {
  std::pair counts(0, 0);
  if (text.empty()) return counts;
  const std::vector<std::string> words = absl::StrSplit(text, absl::ByAnyChar("xX"));
  if (words.size() != 2 || !absl::SimpleAtoi(words[0], &counts.first) ||
      !absl::SimpleAtoi(words[1], &counts.second) || counts.first < 1 || counts.second < 1) {
    return UsageError(flag + " " + text + ": expected two counts, as in " + example);
  }
  return counts;
}

Json CalibrationJson(const Calibration& calibration) {
  const auto side = [](int pixels) { return pixels > 0 ? Json(pixels) : Json(); };
  return {{"model", LensModelName(calibration.model)},
          {"width", side(calibration.width)},
          {"height", side(calibration.height)},
          {"fx", calibration.fx},
          {"fy", calibration.fy},
          {"cx", calibration.cx},
          {"cy", calibration.cy},
          {"distortion", calibration.distortion}};
}

void AddCameraCommand(Command program) {
  Command camera = program.Subcommand(
      "camera", "Calibrate a camera, show a calibration, list attached cameras",
      "monoslam camera calibrate /dev/video0 --board 9x6 --square 0.025 --output front.yaml");
  camera.OnRun([] { return UsageError("a subcommand is required: show, calibrate or list"); });

  const auto flags = std::make_shared<ShowCameraFlags>();
  Command show = camera.Subcommand(
      "show", "Check a calibration, print it or convert it",
      "monoslam camera show camchain.yaml --camera-name cam1 --output right.yaml");
  AddCameraFlags(show, &flags->camera, "FILE");
  show.Option("--size", "WxH", &flags->size, "The size of the frames that it is meant for");
  show.Option("--output", "FILE", &flags->output, "Write it as ROS YAML");
  show.JsonSwitch(&flags->json);
  show.OnRun([flags] { return ShowCamera(*flags); });

  AddCalibrateCommand(camera);

  const auto json = std::make_shared<bool>(false);
  Command list =
      camera.Subcommand("list", "List attached cameras and their modes", "monoslam camera list");
  list.JsonSwitch(json.get());
  list.OnRun([json] {
    PrintAttachedCameras(*json);
    return absl::OkStatus();
  });
}

}  // namespace monoslam
