#include <algorithm>
#include <memory>

#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/calibration/calibration_figure.h"
#include "client/cli/camera_commands.h"
#include "client/cli/camera_flags.h"
#include "client/cli/target_views.h"
#include "common/formats/file.h"
#include "common/geometry/camera.h"

namespace monoslam {
namespace {

// Past these a result is kept, with a warning.
constexpr double kGoodErrorPx = 1;
constexpr double kGoodFocalDeviation = 0.01;

struct CalibrateFlags {
  std::string source;
  std::string pattern = "chessboard";
  std::string board = "9x6";
  double square_m = Target().row_spacing_m;
  std::string lens = "plumb_bob";
  int views = 30;
  std::string size;
  std::string output;
  std::string plot;
  std::string target;
  bool json = false;
};

absl::Status WriteTarget(const CalibrateFlags& flags, const Target& target) {
  const TargetPage page = DrawTarget(target);
  if (absl::Status written = WriteFile(flags.target, page.svg); !written.ok()) return written;
  if (!page.is_a4) {
    PrintWarning(absl::StrFormat("the target needs %.0f by %.0f mm. For A4, lower --square",
                                 page.width_mm, page.height_mm));
  }
  if (!flags.source.empty()) return absl::OkStatus();
  if (flags.json) {
    PrintJson(
        {{"target", flags.target}, {"width_mm", page.width_mm}, {"height_mm", page.height_mm}});
  } else {
    absl::PrintF("Wrote a %s to %s. Print it at 100%%, and fix it to something flat.\n",
                 TargetName(target), flags.target);
  }
  return absl::OkStatus();
}

absl::StatusOr<TargetViews> GatherViews(const CalibrateFlags& flags, const Target& target) {
  const auto size = ParseCounts("--size", flags.size, "640x480");
  if (!size.ok()) return size.status();
  if (!IsCameraSource(flags.source)) {
    if (!flags.size.empty()) return UsageError("--size is only for a live camera");
    return RecordedViews(flags.source, target, flags.views);
  }
  CameraRequest request;
  request.source = flags.source;
  std::tie(request.width, request.height) = *size;
  request.needs_pixels = true;
  const auto camera = LiveCamera::Open(request);
  if (!camera.ok()) return camera.status();
  for (const std::string& warning : (*camera)->info().warnings) PrintWarning(warning);
  return LiveViews(**camera, target, flags.views);
}

void WarnOfWeaknesses(const LensFit& fit) {
  const Calibration& c = fit.calibration;
  if (fit.error_px > kGoodErrorPx) {
    PrintWarning(absl::StrFormat(
        "an error of %.1f px is high. Check that the target is flat and sharp, or try another "
        "--lens, such as equidistant for a fisheye",
        fit.error_px));
  }
  if (fit.deviations[0] > kGoodFocalDeviation * c.fx) {
    PrintWarning(absl::StrFormat("the focal length is uncertain by %.1f%%. Add close, tilted views",
                                 100 * fit.deviations[0] / c.fx));
  }
  const Camera camera = *Camera::Create(c);
  for (const int corner : {0, 1, 2, 3}) {
    if (camera.Unproject({corner & 1 ? c.width - 1 : 0, corner & 2 ? c.height - 1 : 0})) continue;
    PrintWarning(
        "the model does not reach every corner of the image, and nothing is tracked beyond it. Add "
        "views there, or try a --lens with fewer coefficients");
    break;
  }
}

void PrintFitJson(const LensFit& fit, const Coverage& coverage, const TargetViews& gathered) {
  Json report = CalibrationJson(fit.calibration);
  const std::vector<double>& sd = fit.deviations;
  report["error_px"] = fit.error_px;
  report["sd"] = {{"fx", sd[0]},
                  {"fy", sd[1]},
                  {"cx", sd[2]},
                  {"cy", sd[3]},
                  {"distortion", std::vector(sd.begin() + 4, sd.end())}};
  report["coverage"] = coverage.Share();
  report["uncovered"] = coverage.UncoveredParts();
  for (const FittedView& fitted : fit.views) {
    report["views"].push_back({{"name", fitted.view.name},
                               {"error_px", fitted.error_px},
                               {"distance_m", fitted.distance_m}});
  }
  report["skipped"] = Json::array();
  for (const auto& [name, reason] : gathered.skipped) {
    report["skipped"].push_back({{"name", name}, {"reason", reason}});
  }
  PrintJson(report);
}

void PrintFitText(const LensFit& fit, const Coverage& coverage, const TargetViews& gathered) {
  absl::PrintF("view  error px  distance m\n");
  for (size_t i = 0; i < fit.views.size(); ++i) {
    absl::PrintF("%4d  %8.3f  %10.2f  %s\n", i + 1, fit.views[i].error_px, fit.views[i].distance_m,
                 absl::Utf8SafeCHexEscape(fit.views[i].view.name));
  }
  for (const auto& [name, reason] : gathered.skipped) {
    absl::PrintF("skipped %s\n", absl::Utf8SafeCHexEscape(name + ": " + reason));
  }
  absl::PrintF("\nThe target covered %.0f%% of the image (#):\n", 100 * coverage.Share());
  for (int row = 0; row < Coverage::kRows; ++row) {
    for (int column = 0; column < Coverage::kColumns; ++column) {
      absl::PrintF(" %c", coverage.Covers(column, row) ? '#' : '.');
    }
    absl::PrintF("\n");
  }
  if (const std::vector<std::string> parts = coverage.UncoveredParts(); !parts.empty()) {
    absl::PrintF("Not covered: %s\n", absl::StrJoin(parts, ", "));
  }
  const Calibration& c = fit.calibration;
  absl::PrintF("\n%s, %dx%d, error %.3f px over %d views\n", std::string(LensModelName(c.model)),
               c.width, c.height, fit.error_px, fit.views.size());
  const std::vector<std::string> names = ParameterNames(c.model);
  const std::vector<double> values = Parameters(c);
  for (size_t i = 0; i < names.size(); ++i) {
    const int decimals = i < 4 ? 2 : 5;
    absl::PrintF("%s %11.*f +- %.*f\n", names[i], decimals, values[i], decimals, fit.deviations[i]);
  }
}

absl::Status CalibrateFromSource(const CalibrateFlags& flags, const Target& target,
                                 LensModel model) {
  absl::StatusOr<TargetViews> gathered = GatherViews(flags, target);
  if (!gathered.ok()) return gathered.status();
  const absl::StatusOr<LensFit> fit =
      FitLens(target, gathered->views, model, gathered->width, gathered->height);
  if (!fit.ok()) return FileError(flags.source, std::string(fit.status().message()));
  for (const FittedView& outlier : fit->outliers) {
    gathered->skipped.push_back(
        {outlier.view.name,
         absl::StrFormat("its error of %.1f px is far above the rest", outlier.error_px)});
  }
  Coverage coverage(gathered->width, gathered->height);
  for (const FittedView& fitted : fit->views) coverage.Add(fitted.view);
  (flags.json ? PrintFitJson : PrintFitText)(*fit, coverage, *gathered);
  std::fflush(stdout);
  WarnOfWeaknesses(*fit);

  absl::Status status;
  if (flags.output.empty()) {
    PrintWarning("the calibration is not saved; pass --output FILE");
  } else {
    status = WriteCalibration(flags.output, fit->calibration);
  }
  if (!flags.plot.empty()) {
    status.Update(WriteFile(flags.plot, plot::ToSvg(CalibrationFigure(*fit, coverage))));
  }
  return status;
}

absl::Status Calibrate(const CalibrateFlags& flags) {
  const auto board = ParseCounts("--board", flags.board, "9x6");
  if (!board.ok()) return board.status();
  const auto target = MakeTarget(flags.pattern, board->first, board->second, flags.square_m);
  if (!target.ok()) return UsageError(std::string(target.status().message()));
  const absl::StatusOr<LensModel> model = ParseLensName(flags.lens);
  if (!model.ok()) {
    return UsageError(absl::StrFormat("--lens %s: %s", flags.lens, model.status().message()));
  }
  if (flags.source.empty() && (flags.target.empty() || !flags.output.empty())) {
    return UsageError("pass a folder of images, a video or a camera; or only --target FILE");
  }
  absl::Status status;
  for (const std::string& path : {flags.output, flags.plot}) {
    if (!path.empty()) status.Update(CheckWritable(path));
  }
  if (status.ok() && !flags.target.empty()) status = WriteTarget(flags, *target);
  if (!status.ok() || flags.source.empty()) return status;
  return CalibrateFromSource(flags, *target, *model);
}

}  // namespace

void AddCalibrateCommand(Command camera) {
  const auto flags = std::make_shared<CalibrateFlags>();
  Command calibrate = camera.Subcommand(
      "calibrate", "Measure a camera from views of a printed target",
      "monoslam camera calibrate --target board.svg\n"
      "  monoslam camera calibrate /dev/video0 --board 9x6 --square 0.025 --output front.yaml");
  calibrate.Option("SOURCE", "", &flags->source,
                   "A folder of images, a video, a V4L2 device or firewire[:GUID]");
  calibrate.Option("--pattern", "NAME", &flags->pattern,
                   "chessboard, circles or asymmetric-circles");
  calibrate.Option("--board", "COLUMNSxROWS", &flags->board, "Inner corners, or circles");
  calibrate.Option("--square", "METRES", &flags->square_m, "The distance from one row to the next")
      .Within(0.0001, 2);
  calibrate.Option("--lens", "MODEL", &flags->lens,
                   "pinhole, davison, radial, plumb_bob, rational_polynomial or equidistant");
  calibrate.Option("--views", "N", &flags->views, "How many views to use at most")
      .Within(kMinCalibrationViews, 200);
  calibrate.Option("--size", "WxH", &flags->size, "A live camera's size, if not near 640x480");
  calibrate.Option("--output", "FILE", &flags->output, "Write the calibration as ROS YAML");
  calibrate.Option("--plot", "FILE", &flags->plot, "Draw the residuals and the distortion as SVG");
  calibrate.Option("--target", "FILE", &flags->target, "Write the target as SVG, to print");
  calibrate.JsonSwitch(&flags->json);
  calibrate.OnRun([flags] { return Calibrate(*flags); });
}

}  // namespace monoslam
