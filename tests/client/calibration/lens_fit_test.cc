#include "client/calibration/lens_fit.h"

#include <gmock/gmock.h>

#include <Eigen/Geometry>
#include <random>

#include "client/calibration/coverage.h"
#include "client/calibration/target_finder.h"
#include "tests/client/calibration/target_studio.h"
#include "tests/support/failure_message.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

void ExpectRecovered(const Target& target, const Calibration& truth) {
  SCOPED_TRACE(TargetName(target) + " " + std::string(LensModelName(truth.model)));
  const TargetStudio studio(target, truth);
  std::vector<TargetView> views;
  for (int view = 0; view < 12; ++view) {
    const std::vector<Eigen::Vector2d> pixels = FindTarget(target, studio.Film(view).view());
    if (!pixels.empty()) views.push_back({"", pixels});
  }
  EXPECT_GE(views.size(), 10U);
  const auto fit = FitLens(target, views, truth.model, truth.width, truth.height);
  ASSERT_EQ(FailureMessage(fit), "");
  EXPECT_LT(fit->error_px, 0.15);
  EXPECT_NEAR(fit->calibration.fx / truth.fx, 1, 0.005);
  EXPECT_NEAR(fit->calibration.fy / truth.fy, 1, 0.005);
  // Coefficients trade off against each other, so the lenses are compared by what they do.
  const Camera real = Camera::Create(truth).value();
  const Camera fitted = Camera::Create(fit->calibration).value();
  for (const TargetView& view : views) {
    for (const Eigen::Vector2d& pixel : view.pixels) {
      ASSERT_LT((fitted.Project(real.Unproject(pixel)->homogeneous()).value() - pixel).norm(), 1.5);
    }
  }
}

TEST(LensFit, EachLensModelIsRecoveredFromFilmOfThePrintedChessboard) {
  for (const Calibration& truth :
       {StudioCamera(LensModel::kPinhole, {}), StudioCamera(LensModel::kDavison, {0.2}),
        StudioCamera(LensModel::kRadial, {-0.25, 0.08}),
        StudioCamera(LensModel::kPlumbBob, {-0.25, 0.08, 0.003, -0.002, 0.01}),
        StudioCamera(LensModel::kRational, {0.19, -0.02, 0.002, 0.001, 0, 0.54, -0.03, 0}),
        StudioCamera(LensModel::kEquidistant, {0.03, -0.01, 0.004, 0}, 330)}) {
    ExpectRecovered(Target(), truth);
  }
}

TEST(LensFit, BothPrintedCircleGridsGiveTheLens) {
  const Calibration truth = StudioCamera(LensModel::kRadial, {-0.25, 0.08});
  ExpectRecovered({Pattern::kCircles, 9, 6, 0.025}, truth);
  ExpectRecovered({Pattern::kAsymmetricCircles, 4, 11, 0.02}, truth);
}

TEST(TargetFinder, ALargeImageGivesTheSameCornersAtItsOwnScale) {
  GreyImage small = TargetStudio(Target(), StudioCamera(LensModel::kPinhole, {})).Film(0);
  GreyImage large(1920, 1440);
  cv::Mat pixels(1440, 1920, CV_8U, large.row(0));
  cv::resize(cv::Mat(480, 640, CV_8U, small.row(0)), pixels, pixels.size(), 0, 0, cv::INTER_CUBIC);
  TargetView expected = {"", FindTarget(Target(), small.view())};
  for (Eigen::Vector2d& pixel : expected.pixels) pixel = 3 * pixel.array() + 1;
  const TargetView found = {"", FindTarget(Target(), large.view())};
  ASSERT_EQ(expected.pixels.size(), 54U);
  ASSERT_EQ(found.pixels.size(), 54U);
  EXPECT_LT(ViewDistancePx(found, expected), 0.4);
}

// The target half a metre from a pinhole of focal length 500.
std::vector<TargetView> NoisyViews(double tilt, double noise_px, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> noise(0, noise_px);
  std::vector<TargetView> views(6);
  for (int i = 0; i < 6; ++i) {
    const Eigen::AngleAxisd turn(tilt, Eigen::Vector3d(std::cos(i), std::sin(i), 0));
    for (const Eigen::Vector2d& point : TargetPoints(Target())) {
      const Eigen::Vector3d ray = turn * Eigen::Vector3d(point.x() - 0.1, point.y() - 0.0625, 0) +
                                  Eigen::Vector3d(0.01 * i, 0, 0.5);
      views[i].pixels.emplace_back(500 * ray.x() / ray.z() + 320 + noise(random),
                                   500 * ray.y() / ray.z() + 240 + noise(random));
    }
  }
  return views;
}

absl::StatusOr<LensFit> FitPinhole(const std::vector<TargetView>& views) {
  return FitLens(Target(), views, LensModel::kPinhole, 640, 480);
}

TEST(LensFit, TheReportedUncertaintyIsTheScatterOverRepeats) {
  constexpr int kRepeats = 40;
  const std::vector<double> truth = {500, 500, 320, 240};
  std::vector<double> squares(4);
  for (unsigned seed = 0; seed < kRepeats; ++seed) {
    const LensFit fit = FitPinhole(NoisyViews(0.6, 0.3, seed)).value();
    for (int i = 0; i < 4; ++i) {
      squares[i] += std::pow((Parameters(fit.calibration)[i] - truth[i]) / fit.deviations[i], 2);
    }
  }
  for (const double sum : squares) EXPECT_NEAR(std::sqrt(sum / kRepeats), 1, 0.3);
}

TEST(LensFit, AViewThatFitsBadlyIsNamedAndLeftOut) {
  std::vector<TargetView> views = NoisyViews(0.6, 0.1, 1);
  views[2] = {"blurred", NoisyViews(0.6, 3, 2)[2].pixels};
  const LensFit fit = FitPinhole(views).value();
  ASSERT_EQ(fit.outliers.size(), 1U);
  EXPECT_EQ(fit.outliers[0].view.name, "blurred");
  EXPECT_NEAR(fit.error_px, 0.1 * std::sqrt(2), 0.02);
  EXPECT_NEAR(fit.views[0].distance_m, 0.5, 0.005);
}

TEST(LensFit, ViewsThatDecideNothingAreRefused) {
  for (unsigned seed = 0; seed < 5; ++seed) {
    EXPECT_THAT(FailureMessage(FitPinhole(NoisyViews(0, 0.2, seed))), HasSubstr("tilt it"));
  }
  std::vector<TargetView> two = NoisyViews(0.6, 0.1, 1);
  two.resize(2);
  EXPECT_THAT(FailureMessage(FitPinhole(two)), HasSubstr("at least 3 different views"));
}

TEST(Coverage, NamesThePartsThatNoViewReached) {
  TargetView all_but_top_right;
  for (int y = 5; y < 600; y += 10) {
    for (int x = 5; x < 900; x += 10) {
      if (x < 600 || y > 200) all_but_top_right.pixels.emplace_back(x, y);
    }
  }
  Coverage coverage(900, 600);
  coverage.Add(all_but_top_right);
  EXPECT_THAT(coverage.UncoveredParts(), testing::ElementsAre("top right"));
  EXPECT_DOUBLE_EQ(coverage.Share(), 8.0 / 9);
}

TEST(ViewSet, KeepsTheViewsThatDifferMost) {
  ViewSet views(5);
  for (const int x : {0, 2, 10, 100, 190, 200}) views.Add({std::to_string(x), {{x, 0}}});
  EXPECT_EQ(views.size(), 5U);
  std::string names;
  for (const TargetView& view : views.MostVaried(3)) names += view.name + " ";
  EXPECT_EQ(names, "0 100 200 ");
}

}  // namespace
}  // namespace monoslam
