#include "server/filter/baseline_scale.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "server/filter/kalman_update.h"

namespace monoslam {
namespace {

// A baseline below this share of the scene's distance is not what the depth was learnt from.
constexpr double kShortBaseline = 0.01;

}  // namespace

BaselineLink LinkChange(const State& prior, const Covariance& covariance, const Landmark& landmark,
                        const Eigen::VectorXd& correction, double scene_distance) {
  const Anchor& anchor = prior.anchors.at(landmark.anchor);
  BaselineLink link;
  link.depth_column = covariance.offset(landmark.block);
  std::iota(link.columns.begin(), link.columns.begin() + kPoseErrors,
            covariance.offset(anchor.block));
  std::iota(link.columns.begin() + kPoseErrors, link.columns.end(),
            covariance.offset(prior.previous_block));
  // The latest sighting usually has the longest baseline, and so has said the most.
  const Eigen::Vector3d baseline =
      prior.map_from_previous.translation - anchor.map_from_camera.translation;
  link.weights << PositionJacobian(anchor.map_from_camera).transpose() * baseline,
      -PositionJacobian(prior.map_from_previous).transpose() * baseline;
  link.weights *= correction(link.depth_column) /
                  (baseline.squaredNorm() + std::pow(kShortBaseline * scene_distance, 2));
  return link;
}

void AddToJacobian(const BaselineLink& link, const Eigen::Vector2d& by_inverse_depth,
                   SparseRows& rows) {
  for (const int pose : {0, kPoseErrors}) {
    const auto used = std::span(rows.columns).first(rows.count);
    const auto at = std::ranges::find(used, link.columns[pose]) - used.begin();
    if (at == rows.count)
      AppendJacobian(link.columns[pose], Eigen::Matrix<double, 2, kPoseErrors>::Zero(), rows);
    for (int i = 0; i < kPoseErrors; ++i) {
      Eigen::Vector2d::Map(rows.values[at + i].data()) += by_inverse_depth * link.weights(pose + i);
    }
  }
}

void AddToCovariance(std::span<const BaselineLink> links, Covariance& covariance,
                     PaddedMatrix& scratch) {
  PaddedMatrix& p = covariance.storage();
  // The kernel takes rows in pairs.
  std::vector<SparseRows> pairs((links.size() + 1) / 2);
  for (size_t i = 0; i < links.size(); ++i) {
    AddToJacobian(links[i], Eigen::Vector2d::Unit(i % 2 == 0 ? 0 : 1), pairs[i / 2]);
  }
  MultiplySparse(p, pairs, scratch);
  for (int i = 0; i < std::ssize(links); ++i) {
    covariance.matrix().col(links[i].depth_column) += View(scratch).col(i);
    double* column = p.col(links[i].depth_column);
    for (const BaselineLink& other : links) {
      column[other.depth_column] += Eigen::Map<const Vector6d>(column + other.columns[0])
                                        .dot(other.weights.head<kPoseErrors>()) +
                                    Eigen::Map<const Vector6d>(column + other.columns[kPoseErrors])
                                        .dot(other.weights.tail<kPoseErrors>());
    }
  }
  for (int j = 0; j < p.cols(); ++j) {
    for (const BaselineLink& link : links) p(link.depth_column, j) = p(j, link.depth_column);
  }
}

}  // namespace monoslam
