#include "client/calibration/lens_fit.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <opencv2/calib3d.hpp>
#include <optional>

#include "absl/strings/str_format.h"
#include "common/geometry/camera.h"

// OpenCV's calibration knows neither Davison's lens nor a fisheye's uncertainty. This one fits the
// very Lens that the tracker uses, by Levenberg and Marquardt's method.

namespace monoslam {
namespace {

constexpr int kMaxFitSteps = 200;
constexpr double kOutlierPerMedianError = 4;
constexpr double kNeverAnOutlierPx = 1;
constexpr double kMaxFocalDeviation = 0.1;
// Keeps views that are exact, as rendered ones are, from hiding that they decide nothing.
constexpr double kLeastNoisePx = 0.01;

Calibration WithParameters(Calibration calibration, const std::vector<double>& parameters) {
  calibration.fx = parameters[0];
  calibration.fy = parameters[1];
  calibration.cx = parameters[2];
  calibration.cy = parameters[3];
  calibration.distortion.assign(parameters.begin() + 4, parameters.end());
  return calibration;
}

// Unlike Camera, this takes whatever values a step of the fit tries.
struct TrialCamera {
  explicit TrialCamera(const Calibration& c)
      : lens(c.model, c.distortion), focal(c.fx, c.fy), centre(c.cx, c.cy) {}

  Lens lens;
  Eigen::Vector2d focal;
  Eigen::Vector2d centre;
};

// A rotation vector, then a translation: camera_from_target.
using TargetPose = cv::Vec6d;

struct FitState {
  Calibration calibration;
  std::vector<TargetPose> poses;
};

// The unknowns are ordered as the parameters, then each view's pose.
struct NormalEquations {
  cv::Mat_<double> information;
  cv::Mat_<double> gradient;
};

class LensProblem {
 public:
  LensProblem(const Target& target, const std::vector<TargetView>& views) : views_(views) {
    // About the middle, rotation and translation are least entangled.
    const std::vector<Eigen::Vector2d> points = TargetPoints(target);
    const Eigen::Vector2d middle = (points.front() + points.back()) / 2;
    for (const Eigen::Vector2d& point : points) {
      points_.emplace_back(point.x() - middle.x(), point.y() - middle.y(), 0);
    }
  }

  // A column of x and y for each point.
  cv::Mat_<double> Residuals(const TrialCamera& camera, const TargetPose& pose, size_t view) const {
    cv::Matx33d rotation;
    cv::Rodrigues(cv::Vec3d(pose.val), rotation);
    cv::Mat_<double> residuals(2 * static_cast<int>(points_.size()), 1);
    for (int i = 0; i < std::ssize(points_); ++i) {
      const cv::Vec3d ray = rotation * points_[i] + cv::Vec3d(pose.val + 3);
      const Eigen::Vector2d bent = camera.lens.Distort({ray[0] / ray[2], ray[1] / ray[2]});
      Eigen::Vector2d::Map(&residuals(2 * i)) =
          camera.focal.cwiseProduct(bent) + camera.centre - views_[view].pixels[i];
    }
    return residuals;
  }

  double Cost(const FitState& state) const {
    const TrialCamera camera(state.calibration);
    double cost = 0;
    for (size_t view = 0; view < views_.size(); ++view) {
      cost += cv::norm(Residuals(camera, state.poses[view], view), cv::NORM_L2SQR);
    }
    return cost;
  }

  // The best of a range of focal lengths, for a perfect lens in the middle of the image.
  std::optional<FitState> Start(LensModel model, int width, int height) const {
    std::optional<FitState> best;
    double least = std::numeric_limits<double>::infinity();
    for (int step = -5; step <= 8; ++step) {
      const double focal = width * std::pow(1.4, step);
      const std::optional<FitState> state =
          WithPoses({model, width, height, focal, focal, (width - 1) / 2.0, (height - 1) / 2.0,
                     std::vector<double>(DistortionSize(model))});
      if (const double cost = state ? Cost(*state) : least; cost < least) {
        least = cost;
        best = state;
      }
    }
    return best;
  }

  // By central differences.
  NormalEquations Linearise(const FitState& state) const {
    constexpr double kStep = 1e-6;
    const std::vector<double> parameters = Parameters(state.calibration);
    const int shared = static_cast<int>(parameters.size());
    std::vector<TrialCamera> nudged;
    for (int i = 0; i < 2 * shared; ++i) {
      std::vector<double> changed = parameters;
      changed[i / 2] += i % 2 == 0 ? kStep : -kStep;
      nudged.emplace_back(WithParameters(state.calibration, changed));
    }
    const TrialCamera camera(state.calibration);
    const int unknowns = shared + 6 * static_cast<int>(views_.size());
    NormalEquations normal = {cv::Mat_<double>(unknowns, unknowns, 0.0),
                              cv::Mat_<double>(unknowns, 1, 0.0)};
    for (int view = 0; view < std::ssize(views_); ++view) {
      const TargetPose& pose = state.poses[view];
      std::vector<cv::Mat_<double>> columns;
      for (size_t i = 0; i < nudged.size(); i += 2) {
        columns.emplace_back(Residuals(nudged[i], pose, view) -
                             Residuals(nudged[i + 1], pose, view));
      }
      for (int i = 0; i < 6; ++i) {
        TargetPose step;
        step[i] = kStep;
        columns.emplace_back(Residuals(camera, pose + step, view) -
                             Residuals(camera, pose - step, view));
      }
      const cv::Mat_<double> residuals = Residuals(camera, pose, view);
      const auto place = [&](int column) { return column < shared ? column : column + 6 * view; };
      for (int i = 0; i < shared + 6; ++i) {
        normal.gradient(place(i)) += columns[i].dot(residuals) / (2 * kStep);
        for (int j = 0; j < shared + 6; ++j) {
          normal.information(place(i), place(j)) +=
              columns[i].dot(columns[j]) / (4 * kStep * kStep);
        }
      }
    }
    return normal;
  }

 private:
  std::optional<FitState> WithPoses(const Calibration& calibration) const {
    const TrialCamera camera(calibration);
    FitState state = {calibration, {}};
    for (const TargetView& view : views_) {
      std::vector<cv::Vec2d> rays;
      for (const Eigen::Vector2d& pixel : view.pixels) {
        const auto ray = camera.lens.Undistort((pixel - camera.centre).cwiseQuotient(camera.focal));
        if (!ray) return std::nullopt;
        rays.emplace_back(ray->x(), ray->y());
      }
      cv::Vec3d turn;
      cv::Vec3d shift;
      if (!cv::solvePnP(points_, rays, cv::Matx33d::eye(), cv::noArray(), turn, shift)) {
        return std::nullopt;
      }
      state.poses.emplace_back(turn[0], turn[1], turn[2], shift[0], shift[1], shift[2]);
    }
    return state;
  }

  const std::vector<TargetView>& views_;
  std::vector<cv::Vec3d> points_;
};

// Solves with the diagonal scaled to 1 + damping, since the unknowns' units differ widely.
std::optional<cv::Mat_<double>> SolveDamped(const cv::Mat_<double>& information, double damping,
                                            const cv::Mat_<double>& right) {
  cv::Mat_<double> scaled = information.clone();
  cv::Mat_<double> solution = right.clone();
  std::vector<double> scale;
  for (int i = 0; i < scaled.rows; ++i) scale.push_back(1 / std::sqrt(information(i, i)));
  for (int i = 0; i < scaled.rows; ++i) {
    for (int j = 0; j < scaled.cols; ++j) scaled(i, j) *= scale[i] * scale[j];
    scaled(i, i) += damping;
    solution.row(i) *= scale[i];
  }
  if (!cv::Cholesky(scaled[0], scaled.step, scaled.rows, solution[0], solution.step,
                    solution.cols)) {
    return std::nullopt;
  }
  for (int i = 0; i < scaled.rows; ++i) solution.row(i) *= scale[i];
  return solution;
}

FitState Stepped(FitState state, const cv::Mat_<double>& step) {
  std::vector<double> parameters = Parameters(state.calibration);
  int next = 0;
  for (double& parameter : parameters) parameter -= step(next++);
  state.calibration = WithParameters(state.calibration, parameters);
  for (TargetPose& pose : state.poses) {
    for (double& entry : pose.val) entry -= step(next++);
  }
  return state;
}

FitState Minimise(const LensProblem& problem, FitState state) {
  double cost = problem.Cost(state);
  double damping = 1e-3;
  NormalEquations normal = problem.Linearise(state);
  for (int i = 0; i < kMaxFitSteps && damping < 1e6; ++i) {
    const auto step = SolveDamped(normal.information, damping, normal.gradient);
    const FitState next = step ? Stepped(state, *step) : state;
    const double gain = cost - problem.Cost(next);
    if (!(gain > 0)) {
      damping *= 10;
      continue;
    }
    state = next;
    cost -= gain;
    if (gain < 1e-9 * cost) break;
    damping = std::max(damping / 10, 1e-12);
    normal = problem.Linearise(state);
  }
  return state;
}

LensFit Describe(const LensProblem& problem, const FitState& state,
                 const std::vector<TargetView>& views) {
  LensFit fit;
  fit.calibration = state.calibration;
  const TrialCamera camera(state.calibration);
  const auto points = static_cast<double>(views.front().pixels.size());
  for (size_t i = 0; i < views.size(); ++i) {
    const cv::Mat_<double> residuals = problem.Residuals(camera, state.poses[i], i);
    FittedView& fitted =
        fit.views.emplace_back(FittedView{views[i],
                                          {},
                                          cv::norm(residuals) / std::sqrt(points),
                                          cv::norm(cv::Vec3d(state.poses[i].val + 3))});
    for (int j = 0; j < residuals.rows; j += 2) {
      fitted.residuals_px.emplace_back(residuals(j), residuals(j + 1));
    }
  }
  const double cost = problem.Cost(state);
  const double all_points = points * static_cast<double>(views.size());
  fit.error_px = std::sqrt(cost / all_points);

  const cv::Mat_<double> information = problem.Linearise(state).information;
  const int shared = 4 + DistortionSize(state.calibration.model);
  const double noise_px =
      std::max(kLeastNoisePx, std::sqrt(cost / (2 * all_points - information.rows)));
  const auto covariance =
      SolveDamped(information, 1e-13, cv::Mat_<double>::eye(information.rows, shared));
  for (int i = 0; i < shared; ++i) {
    fit.deviations.push_back(covariance ? noise_px * std::sqrt((*covariance)(i, i))
                                        : std::numeric_limits<double>::infinity());
  }
  return fit;
}

// The worst view, if it is far worse than the usual one.
std::optional<size_t> OutlierOf(const std::vector<FittedView>& views) {
  std::vector<double> errors;
  for (const FittedView& view : views) errors.push_back(view.error_px);
  const size_t worst = std::ranges::max_element(errors) - errors.begin();
  std::ranges::sort(errors);
  const double limit =
      std::max(kNeverAnOutlierPx, kOutlierPerMedianError * errors[errors.size() / 2]);
  if (views.size() > kMinCalibrationViews && errors.back() > limit) return worst;
  return std::nullopt;
}

}  // namespace

std::vector<double> Parameters(const Calibration& calibration) {
  std::vector<double> parameters = {calibration.fx, calibration.fy, calibration.cx, calibration.cy};
  for (const double coefficient : calibration.distortion) parameters.push_back(coefficient);
  return parameters;
}

std::vector<std::string> ParameterNames(LensModel model) {
  std::vector<std::string> names = {"fx", "fy", "cx", "cy", "k1", "k2",
                                    "p1", "p2", "k3", "k4", "k5", "k6"};
  if (model == LensModel::kEquidistant) names.erase(names.begin() + 6, names.begin() + 8);
  names.resize(4 + DistortionSize(model));
  return names;
}

absl::StatusOr<LensFit> FitLens(const Target& target, std::vector<TargetView> views,
                                LensModel model, int width, int height) {
  if (views.size() < kMinCalibrationViews) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "a calibration needs at least %d different views of the target, and there are only %d. "
        "About 20 give a good one",
        kMinCalibrationViews, views.size()));
  }
  const absl::Status undecided = absl::InvalidArgumentError(
      "these views do not decide the focal length. Bring the target close, and tilt it by 30 to 45 "
      "degrees in different directions");
  std::vector<FittedView> outliers;
  while (true) {
    const LensProblem problem(target, views);
    const std::optional<FitState> start = problem.Start(model, width, height);
    if (!start) return undecided;
    LensFit fit = Describe(problem, Minimise(problem, *start), views);
    if (const std::optional<size_t> outlier = OutlierOf(fit.views)) {
      outliers.push_back(fit.views[*outlier]);
      views.erase(views.begin() + static_cast<ptrdiff_t>(*outlier));
      continue;
    }
    if (!(fit.deviations[0] < kMaxFocalDeviation * fit.calibration.fx)) return undecided;
    if (const absl::Status valid = Camera::Create(fit.calibration).status(); !valid.ok()) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "the best fit is no usable camera: %s Take more views, or try another --lens",
          valid.message()));
    }
    fit.outliers = std::move(outliers);
    return fit;
  }
}

}  // namespace monoslam
