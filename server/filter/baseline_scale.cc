#include "server/filter/baseline_scale.h"

#include <algorithm>
#include <cmath>
#include <numeric>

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
  for (int i = 0; i < 2 * kPoseErrors; ++i) {
    const auto used = std::span(rows.columns).first(rows.count);
    const auto at = std::ranges::find(used, link.columns[i]) - used.begin();
    if (at == rows.count) {
      rows.columns[at] = link.columns[i];
      rows.values[rows.count++] = {0, 0};
    }
    Eigen::Map<Eigen::Vector2d>(rows.values[at].data()) += by_inverse_depth * link.weights(i);
  }
}

void AddToCovariance(std::span<const BaselineLink> links, Covariance& covariance) {
  PaddedMatrix& p = covariance.storage();
  MatrixView view = covariance.matrix();
  for (const BaselineLink& link : links) {
    view.col(link.depth_column) += view.middleCols<kPoseErrors>(link.columns[0])
                                       .lazyProduct(link.weights.head<kPoseErrors>()) +
                                   view.middleCols<kPoseErrors>(link.columns[kPoseErrors])
                                       .lazyProduct(link.weights.tail<kPoseErrors>());
    double* column = p.col(link.depth_column);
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
