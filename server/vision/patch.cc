#include "server/vision/patch.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "server/vision/window_map.h"

namespace monoslam {
namespace {

// Below this standard deviation, in grey levels, a patch is only quantisation noise.
constexpr double kMinContrast = 0.5;
// The source's next level is taken once this one would be sampled 2^0.7 times too sparsely.
constexpr double kLevelBias = 0.3;
constexpr double kMaxWarpNorm = 1e3;
// Gradients say nothing of what lies farther away than this many pixels.
constexpr double kMaxStep = 2;
constexpr int kMaxBlurSamples = 8;
// Keeps the step along a straight edge finite.
constexpr double kDamping = 1e-3;

}  // namespace

bool Patch::Warp(const Surroundings& source, const Eigen::Matrix2d& source_from_current, int size,
                 int level, const Eigen::Vector2d& blur_px) {
  if (!(source_from_current.norm() < kMaxWarpNorm) || !blur_px.allFinite()) return false;
  level_ = level;
  const double octaves = std::log2(std::abs(source_from_current.determinant()) + 1e-9) / 2;
  const int source_level =
      std::clamp(static_cast<int>(std::floor(level + octaves + kLevelBias)), 0, source.levels - 1);
  const Eigen::Matrix2d warp = source_from_current * std::ldexp(1.0, level - source_level);

  const Eigen::Vector2d blur = blur_px / (1 << level);
  const int samples =
      static_cast<int>(std::clamp<double>(std::ceil(blur.norm()), 1, kMaxBlurSamples));
  PatchWindow window;
  for (int i = 0; i < samples; ++i) {
    const Eigen::Vector2d shift = warp * blur * ((i + 0.5) / samples - 0.5);
    SampleWindow(source.images[source_level],
                 MapAbout(source.centres[source_level] + shift, warp, size), size,
                 /*accumulate=*/i > 0, window);
  }
  const PatchMoments sums = SplitIntoPlanes(window, size, planes_);
  norm_ = std::sqrt(sums.vv);
  if (!(norm_ > kMinContrast * size * samples)) return false;

  const double area = size * size;
  gradient_mean_ = Eigen::Vector2d(sums.x, sums.y) / area;
  gradient_along_value_ = Eigen::Vector2d(sums.vx, sums.vy) / sums.vv;
  Eigen::Matrix2d hessian;
  hessian << sums.xx, sums.xy, sums.xy, sums.yy;
  hessian = (hessian - area * gradient_mean_ * gradient_mean_.transpose()) / sums.vv -
            gradient_along_value_ * gradient_along_value_.transpose();
  hessian.diagonal().array() += kDamping * (hessian.trace() + kDamping);
  inverse_hessian_ = hessian.inverse();
  return true;
}

double Patch::Compare(const GreyView& image, const Eigen::Vector2d& position,
                      Eigen::Vector2d* step) const {
  // The pyramid's border has room for a patch whose centre is this far outside.
  constexpr double kOutside = 2;
  if (!(position.minCoeff() > -kOutside && position.x() < image.width - 1 + kOutside &&
        position.y() < image.height - 1 + kOutside)) {
    return -1;
  }
  const Eigen::Vector2f corner = (position.array() - (planes_.size - 1) / 2.0).cast<float>();
  const Correlation sums = Correlate(image, corner.x(), corner.y(), planes_);
  const double spread =
      sums.cc - static_cast<double>(sums.c) * sums.c / (planes_.size * planes_.size);
  const double norms = norm_ * (std::sqrt(std::max(spread, 0.0)) + kMinContrast / 100);
  if (step != nullptr) {
    const Eigen::Vector2d pull = Eigen::Vector2d(sums.cx, sums.cy) - sums.c * gradient_mean_ -
                                 sums.cv * gradient_along_value_;
    *step = inverse_hessian_ * pull / -norms;
  }
  return std::min(sums.cv / norms, 1.0);
}

PatchMatch Patch::Align(const Pyramid& frame, const Eigen::Vector2d& start_px, int max_steps,
                        double tolerance) const {
  const GreyView image = frame.level(level_);
  Eigen::Vector2d position = start_px / (1 << level_);
  double correlation = -1;
  for (int i = 0; i < max_steps; ++i) {
    Eigen::Vector2d step = Eigen::Vector2d::Zero();
    correlation = Compare(image, position, &step);
    const double length = step.norm();
    position += length > kMaxStep ? (step * (kMaxStep / length)).eval() : step;
    if (length < tolerance) break;
  }
  return {position * (1 << level_), correlation};
}

PatchMatch Patch::Search(const Pyramid& frame, const Eigen::Vector2d& centre_px,
                         const Eigen::Matrix2d& ellipse_px2, int max_radius) const {
  const GreyView image = frame.level(level_);
  const double scale = 1 << level_;
  const Eigen::Vector2d centre = centre_px / scale;
  // Widened so that even the thinnest ellipse holds the pixels beside its axis.
  const Eigen::Matrix2d ellipse = ellipse_px2 / (scale * scale) + 2 * Eigen::Matrix2d::Identity();
  PatchMatch best;
  if (!(ellipse.determinant() > 0 && ellipse.trace() > 0) || !centre.allFinite()) return best;
  const Eigen::Matrix2d form = ellipse.inverse();
  const Eigen::Vector2i reach = ellipse.diagonal().cwiseSqrt().cwiseMin(max_radius).cast<int>();
  const Eigen::Vector2d nearest = centre.array().round();
  for (int y = -reach.y(); y <= reach.y(); ++y) {
    for (int x = -reach.x(); x <= reach.x(); ++x) {
      const Eigen::Vector2d position = nearest + Eigen::Vector2d(x, y);
      if ((position - centre).dot(form * (position - centre)) > 1) continue;
      const double correlation = Compare(image, position, nullptr);
      if (correlation > best.correlation) best = {position * scale, correlation};
    }
  }
  return best;
}

}  // namespace monoslam
