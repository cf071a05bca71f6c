#pragma once

#include <cmath>
#include <cstdio>
#include <opencv2/imgproc.hpp>
#include <sstream>
#include <string>

#include "client/calibration/target.h"
#include "common/geometry/camera.h"
#include "common/image/grey_image.h"

namespace monoslam {

// Prints the SVG that a user would print, and films it through a known lens.
class TargetStudio {
 public:
  TargetStudio(const Target& target, const Calibration& truth)
      : page_(Print(DrawTarget(target))), truth_(truth), rays_(truth.height, truth.width) {
    const Camera camera = Camera::Create(truth).value();
    for (int y = 0; y < truth.height; ++y) {
      for (int x = 0; x < truth.width; ++x) {
        const Eigen::Vector2d ray = camera.Unproject({x, y}).value();
        rays_(y, x) = {ray.x(), ray.y(), 1};
      }
    }
  }

  // Each `view` holds the page in another place, tilted another way.
  GreyImage Film(int view) const {
    const double around = 2.4 * view;
    const double reach = view % 3 == 0 ? 0.04 : 0.17;
    const cv::Vec3d middle =
        DepthM(view) * cv::Vec3d(reach * std::cos(around) * truth_.width / truth_.fx,
                                 reach * std::sin(around) * truth_.height / truth_.fy, 1);
    const double pan = 0.45 * std::cos(1.7 * view);
    const double tilt = 0.45 * std::sin(1.7 * view);
    const cv::Vec3d right(std::cos(pan), 0, std::sin(pan));
    const cv::Vec3d down(-std::sin(tilt) * std::sin(pan), std::cos(tilt),
                         std::sin(tilt) * std::cos(pan));
    const cv::Vec3d normal = right.cross(down);
    cv::Mat_<cv::Vec2f> places(rays_.size());
    auto place = places.begin();
    for (const cv::Vec3d& ray : rays_) {
      const cv::Vec3d on_page =
          (ray * (middle.dot(normal) / ray.dot(normal)) - middle) * 1000 * kDotsPerMm;
      *place++ =
          cv::Vec2d(on_page.dot(right) + page_.cols / 2.0, on_page.dot(down) + page_.rows / 2.0);
    }
    GreyImage image(truth_.width, truth_.height);
    cv::Mat pixels(rays_.size(), CV_8U, image.row(0));
    cv::remap(page_, pixels, places, {}, cv::INTER_LINEAR, cv::BORDER_CONSTANT, kPaper);
    return image;
  }

 private:
  static constexpr double kDotsPerMm = 4;
  static constexpr int kPaper = 220;
  static constexpr int kInk = 30;

  double DepthM(int view) const { return (view % 3 == 0 ? 0.4 : 0.52) * truth_.fx / truth_.width; }

  static cv::Mat Print(const TargetPage& page) {
    const auto dots = [](double mm) { return cvRound(mm * kDotsPerMm); };
    cv::Mat paper(dots(page.height_mm), dots(page.width_mm), CV_8U, cv::Scalar(kPaper));
    std::istringstream svg(page.svg);
    for (std::string line; std::getline(svg, line);) {
      double x = 0;
      double y = 0;
      double size = 0;
      if (std::sscanf(line.c_str(), R"(<rect x="%lf" y="%lf" width="%lf")", &x, &y, &size) == 3) {
        paper(cv::Rect(dots(x), dots(y), dots(size), dots(size))) = kInk;
      } else if (std::sscanf(line.c_str(), R"(<circle cx="%lf" cy="%lf" r="%lf")", &x, &y, &size) ==
                 3) {
        cv::circle(paper, {dots(x), dots(y)}, dots(size), kInk, cv::FILLED);
      }
    }
    // In place of the area that a pixel gathers light from.
    cv::GaussianBlur(paper, paper, {}, 0.7 * kDotsPerMm);
    return paper;
  }

  cv::Mat page_;
  Calibration truth_;
  cv::Mat_<cv::Vec3d> rays_;
};

inline Calibration StudioCamera(LensModel model, std::vector<double> distortion,
                                double focal = 500) {
  return {model, 640, 480, focal, 1.01 * focal, 327, 234, std::move(distortion)};
}

}  // namespace monoslam
