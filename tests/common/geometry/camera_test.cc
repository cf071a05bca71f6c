#include "common/geometry/camera.h"

#include <gmock/gmock.h>

#include <Eigen/Geometry>
#include <Eigen/LU>
#include <cmath>
#include <functional>
#include <opencv2/calib3d.hpp>
#include <random>

#include "tests/support/matrix_near.h"
#include "tests/support/numeric_jacobian.h"

namespace monoslam {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;

Calibration WithLens(LensModel model, std::vector<double> distortion) {
  return {model, 640, 480, 563.21765, 558.45293, 347.75115, 246.19144, std::move(distortion)};
}

// The laboratory camera of the thesis's table 6.1, whose polynomial folds inside the image.
Calibration FoldingLens() {
  return WithLens(LensModel::kPlumbBob, {-0.45720, 0.30980, -0.00265, 0.00078, -0.13950});
}

Camera MakeCamera(const Calibration& calibration) { return Camera::Create(calibration).value(); }

std::vector<Vector3d> RaysInView() {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> side(-0.65, 0.65);
  std::uniform_real_distribution<double> depth(0.3, 20);
  std::vector<Vector3d> rays = {{0, 0, 1}, {3e-5, -2e-5, 1}, {2e-4, 0, 1}};
  for (int i = 0; i < 200; ++i)
    rays.emplace_back(Vector3d{side(random), side(random), 1} * depth(random));
  return rays;
}

class EveryLens : public testing::TestWithParam<Calibration> {
 protected:
  const Camera camera_ = MakeCamera(GetParam());
};

INSTANTIATE_TEST_SUITE_P(
    Camera, EveryLens,
    testing::Values(WithLens(LensModel::kPinhole, {}), WithLens(LensModel::kDavison, {0.23}),
                    WithLens(LensModel::kRadial, {-0.28, 0.07}), FoldingLens(),
                    WithLens(LensModel::kRational,
                             {0.19, -0.02, -6e-4, 5e-4, -2e-4, 0.54, -0.03, 0.01}),
                    WithLens(LensModel::kEquidistant, {-0.002, 0.024, -0.036, 0.02})),
    [](const auto& test) { return std::string(LensModelName(test.param.model)); });

TEST_P(EveryLens, UnprojectInvertsProject) {
  for (const Vector3d& ray : RaysInView()) {
    EXPECT_TRUE(MatrixNear(camera_.Unproject(camera_.Project(ray).value()).value(),
                           ray.hnormalized(), 1e-10));
  }
}

TEST_P(EveryLens, InvertsUpToItsValidRadius) {
  const double radius = 0.99 * std::min(camera_.valid_radius(), 5.0);
  for (int step = 0; step < 63; ++step) {
    const Vector3d ray(radius * std::cos(step / 10.0), radius * std::sin(step / 10.0), 1);
    EXPECT_TRUE(
        MatrixNear(camera_.Unproject(camera_.Project(ray).value()).value(), ray.head<2>(), 1e-8));
  }
}

TEST_P(EveryLens, JacobiansMatchFiniteDifferences) {
  const auto project = [&](const Vector3d& ray) { return camera_.Project(ray).value(); };
  const auto unproject = [&](const Vector2d& pixel) { return camera_.Unproject(pixel).value(); };
  for (const Vector3d& ray : RaysInView()) {
    Matrix23d d_pixel_d_ray;
    const Vector2d pixel = camera_.Project(ray, &d_pixel_d_ray).value();
    EXPECT_TRUE(MatrixNear(d_pixel_d_ray, NumericJacobian(project, ray), 1e-5));
    Eigen::Matrix2d d_normalized_d_pixel;
    ASSERT_TRUE(camera_.Unproject(pixel, &d_normalized_d_pixel));
    EXPECT_TRUE(MatrixNear(d_normalized_d_pixel, NumericJacobian(unproject, pixel, 1e-2), 1e-8));
  }
}

TEST_P(EveryLens, RefusesRaysBackwardsAndNonNumbers) {
  EXPECT_FALSE(camera_.Project({0.1, 0.1, -1}));
  EXPECT_FALSE(camera_.Project({0.1, 0.1, 0}));
  EXPECT_FALSE(camera_.Project({NAN, 0, 1}));
  EXPECT_FALSE(camera_.Unproject({NAN, 0}));
}

TEST_P(EveryLens, ProjectsAsOpenCvDoes) {
  const Calibration& c = GetParam();
  std::vector<double> coefficients = c.distortion;
  if (c.model == LensModel::kDavison) {
    // OpenCV lacks this model, but its rational one holds the [3/3] Pade approximant of it.
    const double x = 2 * coefficients[0];
    coefficients = {1.25 * x,      0.375 * x * x,     0, 0, x * x * x / 64, 1.75 * x,
                    0.875 * x * x, 7 * x * x * x / 64};
  }
  coefficients.resize(std::max<size_t>(coefficients.size(), 4));
  const cv::Matx33d matrix(c.fx, 0, c.cx, 0, c.fy, c.cy, 0, 0, 1);
  for (const Vector3d& ray : RaysInView()) {
    const std::vector<cv::Point3d> point = {{ray.x(), ray.y(), ray.z()}};
    std::vector<cv::Point2d> pixel;
    if (c.model == LensModel::kEquidistant) {
      cv::fisheye::projectPoints(point, pixel, cv::Vec3d(), cv::Vec3d(), matrix, coefficients);
    } else {
      cv::projectPoints(point, cv::Vec3d(), cv::Vec3d(), matrix, coefficients, pixel);
    }
    EXPECT_TRUE(MatrixNear(camera_.Project(ray).value(), Vector2d(pixel[0].x, pixel[0].y),
                           c.model == LensModel::kDavison ? 1e-4 : 1e-9));
  }
}

TEST(Camera, TangentialTermsAreInOpenCvOrder) {
  // With p1 and p2 swapped, as the thesis prints them, this would be (550.203, 95.469).
  EXPECT_TRUE(MatrixNear(MakeCamera(FoldingLens()).Project({0.4, -0.3, 1}).value(),
                         Vector2d(551.767577, 94.185275), 1e-6));
}

TEST(Camera, UndistortsTheRadialModelToItsKnownRoot) {
  const Calibration c = WithLens(LensModel::kRadial, {-0.45720, 0.30980});
  EXPECT_TRUE(MatrixNear(MakeCamera(c).Unproject({c.cx + c.fx * 0.45253125, c.cy}).value(),
                         Vector2d(0.5, 0), 1e-9));
}

TEST(Camera, ProjectsNothingBeyondTheFold) {
  Calibration radial_only = FoldingLens();
  radial_only.distortion[2] = radial_only.distortion[3] = 0;
  EXPECT_NEAR(MakeCamera(radial_only).valid_radius(), 1.068, 5e-4);

  const Camera camera = MakeCamera(FoldingLens());
  EXPECT_TRUE(camera.Project({1.05, 0, 1}));
  EXPECT_FALSE(camera.Project({1.4, 0, 1})) << "the bare polynomial puts this ray at u = 542";
  EXPECT_FALSE(camera.Unproject({0, 0})) << "no ray is bent as far as this corner";
}

TEST(Camera, ValidRadiusEndsAtAPole) {
  EXPECT_NEAR(
      MakeCamera(WithLens(LensModel::kRational, {0, 0, 0, 0, 0, -0.25, 0, 0})).valid_radius(), 2,
      1e-5);
  EXPECT_NEAR(MakeCamera(WithLens(LensModel::kDavison, {-0.125})).valid_radius(), 2, 1e-5);
}

TEST(Camera, RefusalNamesTheField) {
  const std::vector<std::pair<std::string, std::function<void(Calibration&)>>> faults = {
      {"width is 0", [](Calibration& c) { c.width = 0; }},
      {"height is 4097", [](Calibration& c) { c.height = 4097; }},
      {"fx is 0", [](Calibration& c) { c.fx = 0; }},
      {"fy is -480. A negative focal length", [](Calibration& c) { c.fy = -480; }},
      {"cx is nan", [](Calibration& c) { c.cx = NAN; }},
      {"cy is 9000", [](Calibration& c) { c.cy = 9000; }},
      {"distortion has 4 coefficients", [](Calibration& c) { c.distortion.pop_back(); }},
      {"distortion[1] is inf", [](Calibration& c) { c.distortion[1] = INFINITY; }},
      {"distortion folds back", [](Calibration& c) { c.distortion[0] = -1e9; }},
  };
  for (const auto& [expected, spoil] : faults) {
    Calibration calibration = FoldingLens();
    spoil(calibration);
    const absl::Status status = Camera::Create(calibration).status();
    EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument);
    EXPECT_THAT(std::string(status.message()), testing::StartsWith(expected));
  }
  EXPECT_TRUE(Camera::Create(ScaleCalibration(FoldingLens(), 4096, 4096)).ok());
}

TEST(Calibration, HalvingPutsFourPixelsCommonCornerOnOneCentre) {
  const Camera full = MakeCamera(FoldingLens());
  const Camera half = MakeCamera(ScaleCalibration(FoldingLens(), 320, 240));
  const Vector3d ray = full.Unproject({200.5, 100.5}).value().homogeneous();
  EXPECT_TRUE(MatrixNear(half.Project(ray).value(), Vector2d(100, 50), 1e-8));
}

}  // namespace
}  // namespace monoslam
