#include "client/calibration/target_finder.h"

#include <algorithm>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

namespace monoslam {
namespace {

// The search for a chessboard is slow and unreliable on larger images.
constexpr double kSearchSidePx = 1280;
// The refinement must not see the neighbouring corners, nor the rim of a board that is cut close.
constexpr double kWindowPerCornerDistance = 0.3;

double ShortestCornerDistance(const std::vector<cv::Point2f>& corners, size_t columns) {
  double shortest = kMaxImageSide;
  for (size_t i = 1; i < corners.size(); ++i) {
    if (i % columns != 0) shortest = std::min(shortest, cv::norm(corners[i] - corners[i - 1]));
    if (i >= columns) shortest = std::min(shortest, cv::norm(corners[i] - corners[i - columns]));
  }
  return shortest;
}

bool FindChessboard(const cv::Mat& image, cv::Size size, std::vector<cv::Point2f>& corners) {
  const double scale = std::min(1.0, kSearchSidePx / std::max(image.cols, image.rows));
  cv::Mat small;
  cv::resize(image, small, {}, scale, scale, cv::INTER_AREA);
  if (!cv::findChessboardCorners(
          small, size, corners,
          cv::CALIB_CB_ADAPTIVE_THRESH | cv::CALIB_CB_NORMALIZE_IMAGE | cv::CALIB_CB_FAST_CHECK)) {
    return false;
  }
  const cv::Point2f half(0.5, 0.5);
  for (cv::Point2f& corner : corners) corner = (corner + half) / scale - half;
  const int window = static_cast<int>(std::clamp(
      kWindowPerCornerDistance * ShortestCornerDistance(corners, size.width), 3.0, 11 / scale));
  cv::cornerSubPix(image, corners, {window, window}, {-1, -1},
                   {cv::TermCriteria::EPS | cv::TermCriteria::COUNT, 50, 1e-3});
  return true;
}

bool FindCircles(const cv::Mat& image, cv::Size size, int grid, std::vector<cv::Point2f>& centres) {
  cv::SimpleBlobDetector::Params blobs;
  blobs.maxArea = static_cast<float>(image.total()) / static_cast<float>(size.area());
  blobs.minArea = 12;
  blobs.minDistBetweenBlobs = 5;
  const cv::Ptr<cv::FeatureDetector> detector = cv::SimpleBlobDetector::create(blobs);
  // Clustering copes with a steep view or a strong lens, but less well with clutter.
  return cv::findCirclesGrid(image, size, centres, grid, detector) ||
         cv::findCirclesGrid(image, size, centres, grid | cv::CALIB_CB_CLUSTERING, detector);
}

}  // namespace

std::vector<Eigen::Vector2d> FindTarget(const Target& target, GreyView image) {
  const cv::Mat pixels(image.height, image.width, CV_8U, const_cast<uint8_t*>(image.data),
                       image.stride);
  const cv::Size size(target.columns, target.rows);
  const int grid = target.pattern == Pattern::kCircles ? cv::CALIB_CB_SYMMETRIC_GRID
                                                       : cv::CALIB_CB_ASYMMETRIC_GRID;
  std::vector<cv::Point2f> found;
  try {
    if (!(target.pattern == Pattern::kChessboard ? FindChessboard(pixels, size, found)
                                                 : FindCircles(pixels, size, grid, found))) {
      return {};
    }
  } catch (const cv::Exception&) {
    return {};  // OpenCV asserts on tiny images, and on some sets of blobs that are no grid.
  }
  std::vector<Eigen::Vector2d> points;
  for (const cv::Point2f& point : found) points.emplace_back(point.x, point.y);
  return points;
}

}  // namespace monoslam
