#include "server/mapping/place_recognizer.h"

#include <algorithm>
#include <bitset>

namespace monoslam {
namespace {

constexpr int kDescribedCorners = 400;
constexpr double kMinCornerStrength = 4;

// A descriptor's match must be this near, and this much nearer than the next.
constexpr int kMaxDistance = 64;
constexpr double kMaxDistanceRatio = 0.85;
// A corner is found again only to within a few pixels.
constexpr double kCornerNoiseFactor = 3;
constexpr size_t kMinProposingMatches = 8;

// The keyframes whose points are searched for.
constexpr double kMaxViewDistance = 4;
constexpr size_t kKeyframesSearched = 3;
constexpr double kSearchRadiusPx = 8;

// One object that stands in two places gives good matches too, but only in its part of the image.
constexpr size_t kMinInliers = 20;
constexpr double kMinFoundShare = 0.3;
constexpr int kCellsEachWay = 4;
constexpr double kMinCoveredShare = 0.6;

std::vector<PointMatch> MatchDescriptors(const KeyframeMap& map, const Keyframe& keyframe,
                                         const DescribedCorners& corners, const FrameView& view) {
  std::vector<PointMatch> matches;
  for (const Observation& observation : *keyframe.observations) {
    if (!map.points.contains(observation.point)) continue;
    int best = kMaxDistance * 2;
    int second = best;
    size_t best_index = 0;
    for (size_t i = 0; i < corners.descriptors.size(); ++i) {
      const int distance = Distance(observation.descriptor, corners.descriptors[i]);
      second = std::min(second, std::max(best, distance));
      if (distance < best) {
        best = distance;
        best_index = i;
      }
    }
    if (best > kMaxDistance || best > kMaxDistanceRatio * second) continue;
    if (std::optional<PointMatch> match =
            view.Match(map, observation.point, corners.pixels[best_index])) {
      match->ray_sigma *= kCornerNoiseFactor;
      matches.push_back(*match);
    }
  }
  return matches;
}

int CellOf(const Camera& camera, const Eigen::Vector2d& pixel) {
  return static_cast<int>(pixel.y() * kCellsEachWay / camera.height()) * kCellsEachWay +
         static_cast<int>(pixel.x() * kCellsEachWay / camera.width());
}

}  // namespace

DescribedCorners DescribeFrame(const FrameView& view, CornerDetector& detector) {
  DescribedCorners corners;
  for (const Eigen::Vector2d& pixel :
       detector.Detect(view.frame(), {}, kDescribedCorners, kMinCornerStrength, view.mask())) {
    if (const std::optional<Descriptor> descriptor = view.Describe(pixel)) {
      corners.pixels.push_back(pixel);
      corners.descriptors.push_back(*descriptor);
    }
  }
  return corners;
}

std::optional<Resection> VerifyPlace(const KeyframeMap& map, KeyframeId keyframe,
                                     const DescribedCorners& corners, FrameView view) {
  const Keyframe& like = map.keyframes.at(keyframe);
  view.MoveTo(like.map_from_camera.rigid);
  const std::vector<PointMatch> alike = MatchDescriptors(map, like, corners, view);
  if (alike.size() < kMinProposingMatches) return std::nullopt;
  const Resection proposal = FindPose(alike, like.map_from_camera.rigid.translation);
  if (proposal.inliers.size() < kMinProposingMatches) return std::nullopt;

  view.MoveTo(proposal.map_from_camera);
  std::vector<PointMatch> found;
  double searched = 0;
  std::bitset<size_t{kCellsEachWay} * kCellsEachWay> searched_cells;
  for (const PointId id : PointsSeenFrom(
           map,
           NearestKeyframes(map, proposal.map_from_camera, kMaxViewDistance, kKeyframesSearched))) {
    const std::optional<Prediction> prediction = view.Predict(map, id);
    if (!prediction) continue;
    ++searched;
    searched_cells.set(CellOf(view.camera(), prediction->pixel));
    if (const std::optional<PointMatch> match = view.Find(map, *prediction, kSearchRadiusPx))
      found.push_back(*match);
  }
  Resection result = RefinePose(found, proposal.map_from_camera);
  decltype(searched_cells) found_cells;
  for (const PointMatch& match : result.inliers)
    found_cells.set(CellOf(view.camera(), match.pixel));
  if (result.inliers.size() < kMinInliers ||
      static_cast<double>(result.inliers.size()) < kMinFoundShare * searched ||
      static_cast<double>(found_cells.count()) <
          kMinCoveredShare * static_cast<double>(searched_cells.count())) {
    return std::nullopt;
  }
  return result;
}

}  // namespace monoslam
