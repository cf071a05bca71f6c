#include "server/filter/survey.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "server/filter/landmark_forms.h"

namespace monoslam {
namespace {

// Until there is parallax, a corner may seem to lie beyond infinity. It is taken to be within this
// many scene distances.
constexpr double kFarthestCorner = 20;

}  // namespace

Survey::Survey(std::vector<BeaconPoint> points, std::vector<LandmarkId> corners,
               std::vector<PoseFit> fits, double sigma_px)
    : points_(std::move(points)),
      corners_(std::move(corners)),
      fits_(std::move(fits)),
      variance_px2_(sigma_px * sigma_px) {}

std::vector<Survey::Depth> Survey::Depths(const PoseFit& fit, const Filter& filter) const {
  std::vector<Depth> depths;
  for (size_t i = 0; i < corners_.size(); ++i) {
    const auto found = filter.state().landmarks.find(corners_[i]);
    if (found == filter.state().landmarks.end() || found->second.form != LandmarkForm::kAnchored)
      continue;
    depths.push_back({&found->second, fit.camera_from_world * points_[i].position_m});
  }
  return depths;
}

const PoseFit& Survey::Fit(const Filter& filter) const {
  const auto chi_squared = [&](const PoseFit& fit) {
    // Of the inverse depths, about the best multiple of those that the fit gives.
    Eigen::Matrix2d moments = Eigen::Matrix2d::Zero();
    for (const auto& [landmark, in_camera_m] : Depths(fit, filter)) {
      const Eigen::Vector2d pair(landmark->inverse_depth, 1 / in_camera_m.z());
      moments += pair * pair.transpose() / InverseDepthVariance(filter.covariance(), *landmark);
    }
    const double of_depths = moments(1, 1) > 0 ? moments.determinant() / moments(1, 1) : 0;
    return fit.squared_error_px2 / variance_px2_ + of_depths;
  };
  return *std::ranges::min_element(fits_, {}, chi_squared);
}

std::optional<ScaleReading> Survey::ReadScale(const Filter& filter) const {
  const PoseFit& fit = Fit(filter);
  const std::vector<Depth> depths = Depths(fit, filter);
  if (depths.empty()) return std::nullopt;

  // Each inverse depth times its depth in metres is the metres in one unit.
  ScaleReading reading;
  reading.by_errors.resize(std::ssize(depths));
  Eigen::Matrix<double, 1, kPoseErrors> by_fit = Eigen::Matrix<double, 1, kPoseErrors>::Zero();
  double sum = 0;
  for (const auto& [landmark, in_camera_m] : depths) {
    const double inverse_depth =
        std::max(landmark->inverse_depth, 1 / (kFarthestCorner * filter.scene_distance()));
    sum += inverse_depth * in_camera_m.z();
    by_fit += inverse_depth * WorldJacobian(in_camera_m).block<1, kPoseErrors>(2, 0);
    reading.by_errors(std::ssize(reading.columns)) = in_camera_m.z();
    reading.columns.push_back(filter.covariance().offset(landmark->block));
  }
  reading.units_per_m = static_cast<double>(depths.size()) / sum;
  reading.by_errors /= -sum;
  reading.noise_variance = variance_px2_ * (by_fit * fit.covariance).dot(by_fit) / (sum * sum);
  return reading;
}

void Survey::PlaceWorld(Filter& filter) const {
  const PoseFit& fit = Fit(filter);
  const ScaleReading reading = *ReadScale(filter);
  const Anchor& anchor = filter.state().anchors.at(Depths(fit, filter).front().landmark->anchor);
  const Pose& map_from_camera = anchor.map_from_camera;
  SetWorld(Similarity{map_from_camera, reading.units_per_m} * Similarity{fit.camera_from_world},
           filter);

  std::vector<int> columns;
  filter.covariance().AppendColumns(anchor.block, kPoseErrors, columns);
  filter.mutable_covariance().Assign(filter.state().world->block, columns,
                                     WorldMatrix::Identity().leftCols<kPoseErrors>());
  Eigen::Matrix<double, kWorldErrors, kPoseErrors> by_fit =
      AboutPoint(map_from_camera.translation).leftCols<kPoseErrors>();
  by_fit.leftCols<3>() *= map_from_camera.rotation;
  by_fit.rightCols<3>() *= reading.units_per_m * map_from_camera.rotation;
  WidenWorld(
      variance_px2_ * by_fit.lazyProduct(fit.covariance).eval().lazyProduct(by_fit.transpose()),
      filter);
  SetScale(reading, map_from_camera.translation, filter);
}

}  // namespace monoslam
