#include "common/evaluation/trajectory_error.h"

#include <Eigen/LU>
#include <Eigen/SVD>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "common/formats/timestamps.h"
#include "common/geometry/rotation.h"

namespace monoslam {
namespace {

// The truth is interpolated across gaps up to this long. At longer ones, and at its ends, it covers
// only times next to a sample.
constexpr double kLongestTruthGapS = 0.25;
constexpr double kSameTimeS = 0.002;
constexpr size_t kFewestPoses = 3;

struct PosePair {
  double time_s;
  Pose estimate;
  Pose truth;
};

// Exact for nearby times, and free of overflow for any.
double SecondsBetween(int64_t earlier_ns, int64_t later_ns) {
  return static_cast<double>(static_cast<uint64_t>(later_ns) - static_cast<uint64_t>(earlier_ns)) /
         1e9;
}

double AngleDeg(const Eigen::Matrix3d& rotation) {
  return LogRotation(rotation).norm() * 180 / std::numbers::pi;
}

// Keeps the first of several poses with one time.
void SortByTime(Trajectory& poses) {
  std::ranges::stable_sort(poses, {}, &StampedPose::time_ns);
  poses.erase(std::ranges::unique(poses, {}, &StampedPose::time_ns).begin(), poses.end());
}

std::optional<Pose> TruthAt(const Trajectory& truth, int64_t time_ns) {
  const auto after = std::ranges::lower_bound(truth, time_ns, {}, &StampedPose::time_ns);
  const double until_s = after == truth.end() ? INFINITY : SecondsBetween(time_ns, after->time_ns);
  const double since_s =
      after == truth.begin() ? INFINITY : SecondsBetween(after[-1].time_ns, time_ns);
  if (since_s + until_s > kLongestTruthGapS) {
    if (std::min(since_s, until_s) > kSameTimeS) return std::nullopt;
    return (since_s < until_s ? after[-1] : *after).map_from_camera;
  }
  const Pose& from = after[-1].map_from_camera;
  const Pose step = from.Inverse() * after->map_from_camera;
  const double share = since_s / (since_s + until_s);
  return from * Pose{ExpRotation(share * LogRotation(step.rotation)), share * step.translation};
}

std::vector<PosePair> PairUp(const Trajectory& estimate, const Trajectory& truth) {
  std::vector<PosePair> pairs;
  int64_t first_ns = 0;
  for (const StampedPose& pose : estimate) {
    const std::optional<Pose> true_pose = TruthAt(truth, pose.time_ns);
    if (!true_pose) continue;
    if (pairs.empty()) first_ns = pose.time_ns;
    pairs.push_back({SecondsBetween(first_ns, pose.time_ns), pose.map_from_camera, *true_pose});
  }
  return pairs;
}

Eigen::Matrix3d NearestRotation(const Eigen::Matrix3d& matrix) {
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Eigen::Matrix3d u = svd.matrixU();
  if ((u * svd.matrixV().transpose()).determinant() < 0) u.col(2) *= -1;
  return u * svd.matrixV().transpose();
}

struct Fit {
  double scale = 1;
  Pose truth_from_scaled;
  // Orientations get a fit of their own, because a straight path leaves the roll about it open.
  Eigen::Matrix3d orientation_offset = Eigen::Matrix3d::Identity();
};

// Least squares, after Umeyama (1991).
Fit Align(const std::vector<PosePair>& pairs, Alignment alignment) {
  Fit fit;
  if (alignment == Alignment::kNone) return fit;
  Eigen::Vector3d estimate_mean = Eigen::Vector3d::Zero();
  Eigen::Vector3d true_mean = Eigen::Vector3d::Zero();
  for (const PosePair& pair : pairs) {
    estimate_mean += pair.estimate.translation;
    true_mean += pair.truth.translation;
  }
  estimate_mean /= static_cast<double>(pairs.size());
  true_mean /= static_cast<double>(pairs.size());

  Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
  Eigen::Matrix3d offsets = Eigen::Matrix3d::Zero();
  double spread = 0;
  for (const PosePair& pair : pairs) {
    const Eigen::Vector3d centred = pair.estimate.translation - estimate_mean;
    correlation += (pair.truth.translation - true_mean) * centred.transpose();
    spread += centred.squaredNorm();
    offsets += pair.truth.rotation * pair.estimate.rotation.transpose();
  }
  const Eigen::Matrix3d rotation = NearestRotation(correlation);
  if (alignment == Alignment::kSim3) {
    fit.scale = spread > 0 ? (rotation.transpose() * correlation).trace() / spread : 0;
  }
  fit.truth_from_scaled = {rotation, true_mean - fit.scale * rotation * estimate_mean};
  fit.orientation_offset = NearestRotation(offsets);
  return fit;
}

double Rms(const std::vector<double>& values) {
  double sum = 0;
  for (const double value : values) sum += value * value;
  return std::sqrt(sum / static_cast<double>(values.size()));
}

void AddAbsoluteError(const std::vector<PosePair>& pairs, const Fit& fit, TrajectoryError& error) {
  std::vector<double> distances;
  std::vector<double> angles;
  for (const auto& [time_s, estimate, truth] : pairs) {
    const Eigen::Vector3d aligned =
        fit.truth_from_scaled * (fit.scale * estimate.translation).eval();
    distances.push_back((aligned - truth.translation).norm());
    angles.push_back(
        AngleDeg(truth.rotation.transpose() * fit.orientation_offset * estimate.rotation));
    if (!error.poses.empty())
      error.path_m += (truth.translation - error.poses.back().true_position).norm();
    error.poses.push_back({time_s, truth.translation, aligned, distances.back(), angles.back()});
  }
  error.ate_m = Rms(distances);
  error.rotation_deg = Rms(angles);
  if (!std::isfinite(error.ate_m)) return;
  std::ranges::sort(distances);
  error.ate_median_m =
      (distances[(distances.size() - 1) / 2] + distances[distances.size() / 2]) / 2;
  error.ate_max_m = distances.back();
}

void AddRelativeError(const std::vector<PosePair>& pairs, double delta_s, TrajectoryError& error) {
  std::vector<double> distances;
  std::vector<double> angles;
  for (const PosePair& from : pairs) {
    const double due_s = from.time_s + delta_s;
    auto to = std::ranges::lower_bound(pairs, due_s, {}, &PosePair::time_s);
    if (to == pairs.end()) break;
    if (to != pairs.begin() && due_s - to[-1].time_s < to->time_s - due_s) --to;
    if (std::abs(to->time_s - due_s) > delta_s / 10) continue;
    const Pose estimated = from.estimate.Inverse() * to->estimate;
    const Pose real = from.truth.Inverse() * to->truth;
    distances.push_back((error.scale * estimated.translation - real.translation).norm());
    angles.push_back(AngleDeg(real.rotation.transpose() * estimated.rotation));
  }
  if (distances.empty()) return;
  error.rpe_m = Rms(distances);
  error.rpe_deg = Rms(angles);
}

std::string DescribeTimes(const Trajectory& poses) {
  if (poses.empty()) return "is empty";
  return absl::StrFormat("runs from %s to %s s", FormatSeconds(poses.front().time_ns),
                         FormatSeconds(poses.back().time_ns));
}

}  // namespace

std::optional<Pose> PoseAt(const Trajectory& sorted, int64_t time_ns) {
  return TruthAt(sorted, time_ns);
}

absl::StatusOr<TrajectoryError> CompareTrajectories(Trajectory estimate, Trajectory truth,
                                                    const EvaluationOptions& options) {
  SortByTime(estimate);
  SortByTime(truth);
  const std::vector<PosePair> pairs = PairUp(estimate, truth);
  if (pairs.size() < kFewestPoses) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "The truth covers %d of the %d poses, and %d are needed. The trajectory %s, and the truth "
        "%s.\nCheck that both belong to the same recording and use the same clock.",
        pairs.size(), estimate.size(), kFewestPoses, DescribeTimes(estimate),
        DescribeTimes(truth)));
  }
  const Fit fit = Align(pairs, options.alignment);
  TrajectoryError error;
  error.scale = fit.scale;
  AddAbsoluteError(pairs, fit, error);
  if (!std::isfinite(error.ate_m)) {
    return absl::InvalidArgumentError("The positions are too large to compare. Check the columns.");
  }
  AddRelativeError(pairs, options.delta_s, error);
  return error;
}

}  // namespace monoslam
