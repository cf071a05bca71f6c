#include "common/geometry/lens.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

namespace monoslam {
namespace {

// 89.94 degrees off the axis. Normalised coordinates have no room for a right angle.
constexpr double kWidestRadius = 1000;
// The search for a fold walks outwards in steps of about a twentieth of a degree.
constexpr int kFoldSearchSteps = 2000;

constexpr int kMaxNewtonSteps = 50;
constexpr double kShortestNewtonStep = 1e-6;
constexpr double kUndistortTolerance = 1e-12;

}  // namespace

Lens::Lens(LensModel model, std::span<const double> distortion) : model_(model) {
  if (model == LensModel::kPlumbBob || model == LensModel::kRational) {
    std::copy_n(distortion.begin(), 2, k_.begin());
    p1_ = distortion[2];
    p2_ = distortion[3];
    std::copy(distortion.begin() + 4, distortion.end(), k_.begin() + 2);
  } else {
    std::copy(distortion.begin(), distortion.end(), k_.begin());
  }
  valid_radius_ = FindValidRadius();
}

Lens::Gain Lens::RadialGain(double r2) const {
  const auto cubic = [r2](double a, double b, double c) {
    return Gain{1 + r2 * (a + r2 * (b + r2 * c)), a + r2 * (2 * b + r2 * 3 * c)};
  };
  switch (model_) {
    case LensModel::kPinhole:
      break;
    case LensModel::kDavison: {
      const double gain = 1 / std::sqrt(1 + 2 * k_[0] * r2);
      return {gain, -k_[0] * gain * gain * gain};
    }
    case LensModel::kRadial:
    case LensModel::kPlumbBob:
      return cubic(k_[0], k_[1], k_[2]);
    case LensModel::kRational: {
      const Gain above = cubic(k_[0], k_[1], k_[2]);
      const Gain below = cubic(k_[3], k_[4], k_[5]);
      const double gain = above.value / below.value;
      return {gain, (above.slope - gain * below.slope) / below.value};
    }
    case LensModel::kEquidistant: {
      // The closed form is 0/0 on the axis.
      if (r2 < 1e-8) return {1 + (k_[0] - 1.0 / 3) * r2, k_[0] - 1.0 / 3};
      const double r = std::sqrt(r2);
      const double angle = std::atan(r);
      const double a2 = angle * angle;
      const double gain = angle * (1 + a2 * (k_[0] + a2 * (k_[1] + a2 * (k_[2] + a2 * k_[3])))) / r;
      const double d_rd_d_angle =
          1 + a2 * (3 * k_[0] + a2 * (5 * k_[1] + a2 * (7 * k_[2] + a2 * 9 * k_[3])));
      return {gain, (d_rd_d_angle / (1 + r2) - gain) / (2 * r2)};
    }
  }
  return {1, 0};
}

Eigen::Vector2d Lens::Distort(const Eigen::Vector2d& ideal,
                              Eigen::Matrix2d* d_distorted_d_ideal) const {
  const double x = ideal.x();
  const double y = ideal.y();
  const double r2 = x * x + y * y;
  const auto [gain, slope] = RadialGain(r2);
  if (d_distorted_d_ideal != nullptr) {
    Eigen::Matrix2d& jacobian = *d_distorted_d_ideal;
    jacobian(0, 0) = gain + 2 * slope * x * x + 2 * p1_ * y + 6 * p2_ * x;
    jacobian(1, 1) = gain + 2 * slope * y * y + 6 * p1_ * y + 2 * p2_ * x;
    jacobian(0, 1) = jacobian(1, 0) = 2 * (slope * x * y + p1_ * x + p2_ * y);
  }
  return {gain * x + 2 * p1_ * x * y + p2_ * (r2 + 2 * x * x),
          gain * y + p1_ * (r2 + 2 * y * y) + 2 * p2_ * x * y};
}

// Newton's method, with each step shortened until it stays covered and gets closer. A plain step
// can cross the fold and converge on the false solution behind it.
std::optional<Eigen::Vector2d> Lens::Undistort(const Eigen::Vector2d& distorted,
                                               Eigen::Matrix2d* d_ideal_d_distorted) const {
  if (!distorted.allFinite()) return std::nullopt;
  Eigen::Vector2d ideal = Covers(1.25 * distorted) ? distorted : Eigen::Vector2d(0, 0);
  Eigen::Matrix2d jacobian;
  Eigen::Vector2d miss = distorted - Distort(ideal, &jacobian);
  for (int i = 0; i < kMaxNewtonSteps; ++i) {
    const Eigen::Matrix2d inverse = jacobian.inverse();
    if (miss.squaredNorm() < kUndistortTolerance * kUndistortTolerance) {
      if (d_ideal_d_distorted != nullptr) *d_ideal_d_distorted = inverse;
      return ideal;
    }
    const Eigen::Vector2d step = inverse * miss;
    for (double length = 1;; length /= 2) {
      if (length < kShortestNewtonStep) return std::nullopt;
      const Eigen::Vector2d next = ideal + length * step;
      if (!Covers(next)) continue;
      const Eigen::Vector2d next_miss = distorted - Distort(next, &jacobian);
      if (next_miss.squaredNorm() < miss.squaredNorm()) {
        ideal = next;
        miss = next_miss;
        break;
      }
    }
  }
  return std::nullopt;
}

double Lens::FindValidRadius() const {
  // The tangential terms pull inwards most in this direction, so it folds first.
  const double tangential = std::hypot(p1_, p2_);
  const Eigen::Vector2d direction = tangential > 0
                                        ? Eigen::Vector2d(-p2_ / tangential, -p1_ / tangential)
                                        : Eigen::Vector2d(1, 0);
  // Comparing with a point further in catches a pole, on both sides of which the slope is positive.
  const auto unfolded = [&](double inner, double radius) {
    Eigen::Matrix2d jacobian;
    const double reach = direction.dot(Distort(radius * direction, &jacobian));
    return direction.dot(jacobian * direction) > 0 &&
           reach > direction.dot(Distort(inner * direction));
  };
  double inner = 0;
  for (int i = 1; i <= kFoldSearchSteps; ++i) {
    double outer = std::tan(std::atan(kWidestRadius) * i / kFoldSearchSteps);
    if (unfolded(inner, outer)) {
      inner = outer;
      continue;
    }
    while (outer - inner > 1e-7) {
      const double middle = (inner + outer) / 2;
      (unfolded(inner, middle) ? inner : outer) = middle;
    }
    break;
  }
  return inner;
}

}  // namespace monoslam
