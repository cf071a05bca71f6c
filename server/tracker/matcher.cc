#include "server/tracker/matcher.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "server/vision/patch.h"

namespace monoslam {
namespace {

// Coarse patches only have to bring the fine one within reach.
constexpr int kCoarseSize = 8;
constexpr int kCoarseSteps = 8;
constexpr double kCoarseTolerance = 0.08;
constexpr double kMinFollowCorrelation = 0.6;
constexpr double kMinSearchCorrelation = 0.5;
constexpr int kStepsAfterSearch = 3;

constexpr int kFineSteps = 10;
constexpr double kFineTolerancePx = 0.02;
// Under a longer blur than this share of its side, a patch shows only streaks, and is taken from
// the next level.
constexpr double kMaxBlurShare = 0.5;
// An alignment that slides farther than this has found something else.
constexpr double kMaxSlidePx = 4;
// With less variance than this, alignment alone reaches the whole ellipse.
constexpr double kAlignableVariancePx2 = 2;
// With less than this, it is followed on one level only.
constexpr double kNearVariancePx2 = 25;
// Nearer the edge, too much of the patch would be made up.
constexpr double kEdgeMarginPx = 3;
// The unexplained part of a patch, 2 (1 - correlation), acts like noise in about ten independent
// places.
constexpr double kMismatchNoise = 0.2;
// Under blur, bright spreads into dark, which shifts a stark corner by about this share of the
// blur.
constexpr double kSmearShare = 0.1;

}  // namespace

bool Matcher::IsUsable(const Eigen::Vector2d& pixel) const {
  const GreyView image = current_.level(0);
  return pixel.minCoeff() >= kEdgeMarginPx && pixel.x() <= image.width - 1 - kEdgeMarginPx &&
         pixel.y() <= image.height - 1 - kEdgeMarginPx && mask_.Allows(pixel);
}

Eigen::Matrix2d Matcher::CurrentFromFirst(const Feature& feature,
                                          const Prediction& prediction) const {
  return options_.warp ? PredictedWarp(feature, prediction) : Eigen::Matrix2d::Identity();
}

Eigen::Vector2d Matcher::AddedBlur(const Feature& feature, const Prediction& prediction) const {
  const Eigen::Vector2d blur = prediction.flow * exposure_s_;
  if (blur.norm() <= options_.min_blur_px) return Eigen::Vector2d::Zero();
  // Blurs add as variances, and the first frame had some of its own.
  const Eigen::Vector2d direction = blur.normalized();
  const double had =
      direction.dot(CurrentFromFirst(feature, prediction) * feature.first_flow) * exposure_s_;
  return direction * std::sqrt(std::max(blur.squaredNorm() - had * had, 0.0));
}

std::optional<Sighting> Matcher::Follow(const Feature& feature, const Prediction& prediction,
                                        bool near) const {
  const Surroundings last = SurroundingsIn(previous_, feature.last_pixel);
  const Eigen::Matrix2d last_from_current =
      feature.last_from_first * PredictedWarp(feature, prediction).inverse();
  Eigen::Vector2d pixel = prediction.pixel;
  bool held = false;
  Patch patch;
  for (int level = near ? 1 : Pyramid::kLevels - 1; level >= 1; --level) {
    const PatchMatch match = patch.Warp(last, last_from_current, kCoarseSize, level)
                                 ? patch.Align(current_, pixel, kCoarseSteps, kCoarseTolerance)
                                 : PatchMatch();
    held = match.correlation > kMinFollowCorrelation;
    if (held) pixel = match.pixel;
  }
  return held ? Refine(feature, prediction, pixel) : std::nullopt;
}

std::optional<Sighting> Matcher::Search(const Feature& feature, const Prediction& prediction,
                                        const Eigen::Vector2d& centre,
                                        const Eigen::Matrix2d& covariance) const {
  if (!options_.subpixel) return SearchWholePixels(feature, prediction, centre, covariance);
  if (covariance.trace() <= kAlignableVariancePx2) return Refine(feature, prediction, centre);
  Patch patch;
  if (!patch.Warp(feature.appearance.surroundings(),
                  CurrentFromFirst(feature, prediction).inverse(), kCoarseSize, /*level=*/1,
                  AddedBlur(feature, prediction))) {
    return std::nullopt;
  }
  const PatchMatch best =
      patch.Search(current_, centre, options_.search_gate * covariance, options_.max_search_px / 2);
  if (best.correlation < kMinSearchCorrelation) return std::nullopt;
  return Refine(feature, prediction,
                patch.Align(current_, best.pixel, kStepsAfterSearch, kCoarseTolerance).pixel);
}

std::optional<Sighting> Matcher::Find(const Feature& feature, const Prediction& prediction) const {
  const double variance = prediction.covariance.trace();
  return variance > kAlignableVariancePx2 && CanFollow(feature)
             ? Follow(feature, prediction, /*near=*/variance < kNearVariancePx2)
             : Search(feature, prediction, prediction.pixel, prediction.covariance);
}

std::optional<Sighting> Matcher::SearchWholePixels(const Feature& feature,
                                                   const Prediction& prediction,
                                                   const Eigen::Vector2d& centre,
                                                   const Eigen::Matrix2d& covariance) const {
  Patch patch;
  if (!patch.Warp(feature.appearance.surroundings(),
                  CurrentFromFirst(feature, prediction).inverse(), options_.patch_size, /*level=*/0,
                  AddedBlur(feature, prediction))) {
    return std::nullopt;
  }
  const Eigen::Matrix2d noise = Eigen::Matrix2d::Identity() * options_.sigma_px * options_.sigma_px;
  const PatchMatch best = patch.Search(
      current_, centre, options_.search_gate * (covariance + noise), options_.max_search_px);
  if (best.correlation < options_.min_correlation || !IsUsable(best.pixel)) return std::nullopt;
  return Sighting{best.pixel, noise};
}

std::optional<Sighting> Matcher::Refine(const Feature& feature, const Prediction& prediction,
                                        const Eigen::Vector2d& start) const {
  if (!options_.subpixel)
    return SearchWholePixels(feature, prediction, start, Eigen::Matrix2d::Zero());

  const int level =
      prediction.flow.norm() * exposure_s_ > kMaxBlurShare * options_.patch_size ? 1 : 0;
  const double scale = 1 << level;
  Patch patch;
  if (!patch.Warp(feature.appearance.surroundings(),
                  CurrentFromFirst(feature, prediction).inverse(), options_.patch_size, level,
                  AddedBlur(feature, prediction))) {
    return std::nullopt;
  }
  const PatchMatch match = patch.Align(current_, start, kFineSteps, kFineTolerancePx);
  if (match.correlation < options_.min_correlation ||
      (match.pixel - start).norm() > scale * kMaxSlidePx || !IsUsable(match.pixel)) {
    return std::nullopt;
  }
  const Eigen::Vector2d smear =
      (feature.is_stark ? kSmearShare : 0) * exposure_s_ * prediction.flow;
  return Sighting{match.pixel,
                  smear * smear.transpose() +
                      scale * scale *
                          (Eigen::Matrix2d::Identity() * options_.sigma_px * options_.sigma_px +
                           kMismatchNoise * (1 - match.correlation) * patch.slackness())};
}

}  // namespace monoslam
