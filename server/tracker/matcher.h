#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <optional>

#include "server/filter/filter.h"
#include "server/tracker/feature.h"
#include "server/tracker/frame_pair.h"

namespace monoslam {

struct MatchOptions {
  int patch_size = 12;
  // A patch is smaller where it would span more than this, since it is warped as if it were flat.
  double max_patch_deg = 1.3;
  double min_correlation = 0.8;
  // The least noise of a match. Where it is aligned, a poor or edge-like one gets more.
  double sigma_px = 0.25;
  // Follow a feature from the last frame, rather than only search its ellipse.
  bool follow = true;
  bool warp = true;
  bool subpixel = true;
  // The exposure as a share of the frame period, for blurring patches. 0 does not blur them.
  double exposure_share = 0.5;
  // Blur shorter than this is ignored.
  double min_blur_px = 3;
  // The squared Mahalanobis radius of a search ellipse (99%), and the most that it may reach.
  double search_gate = 9.21;
  int max_search_px = 16;
};

// Finds features in one frame. Every position that it returns was measured against the feature's
// first appearance, so that errors do not add up from frame to frame.
class Matcher {
 public:
  // `previous_s` is the time of the last tracked frame.
  Matcher(const MatchOptions& options, const FramePair& frames, double previous_s)
      : options_(options),
        current_(frames.current),
        previous_(frames.previous),
        mask_(frames.mask),
        previous_s_(previous_s),
        exposure_s_(options.exposure_share * std::min(frames.period_s, kLongestPeriodS)) {}

  bool CanFollow(const Feature& feature) const {
    return options_.follow && feature.seen_s == previous_s_;
  }

  // Tracks it from the previous frame, coarse to fine. With `near`, it is within a few pixels.
  std::optional<Sighting> Follow(const Feature& feature, const Prediction& prediction,
                                 bool near = false) const;

  // Searches the ellipse of `covariance` about `centre`.
  std::optional<Sighting> Search(const Feature& feature, const Prediction& prediction,
                                 const Eigen::Vector2d& centre,
                                 const Eigen::Matrix2d& covariance) const;

  // The cheapest of these that the prediction's covariance allows.
  std::optional<Sighting> Find(const Feature& feature, const Prediction& prediction) const;

  // Aligns it from `start`, which is within a pixel or two.
  std::optional<Sighting> Refine(const Feature& feature, const Prediction& prediction,
                                 const Eigen::Vector2d& start) const;

 private:
  // A slower stream is a camera that skips frames, far more often than one that exposes for longer.
  static constexpr double kLongestPeriodS = 1.0 / 30;

  bool IsUsable(const Eigen::Vector2d& pixel) const;
  Eigen::Matrix2d CurrentFromFirst(const Feature& feature, const Prediction& prediction) const;
  Eigen::Vector2d AddedBlur(const Feature& feature, const Prediction& prediction) const;
  std::optional<Sighting> SearchWholePixels(const Feature& feature, const Prediction& prediction,
                                            const Eigen::Vector2d& centre,
                                            const Eigen::Matrix2d& covariance) const;

  const MatchOptions& options_;
  const Pyramid& current_;
  const Pyramid& previous_;
  const Mask& mask_;
  double previous_s_;
  double exposure_s_;
};

// The warp of image offsets from the first sighting to the predicted one.
inline Eigen::Matrix2d PredictedWarp(const Feature& feature, const Prediction& prediction) {
  return prediction.warp * feature.first_ray_by_pixel;
}

}  // namespace monoslam
