#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

namespace monoslam {

// The target as one image shows it.
struct TargetView {
  std::string name;
  std::vector<Eigen::Vector2d> pixels;
};

// The mean distance between the points of two views, whichever end each was counted from.
double ViewDistancePx(const TargetView& a, const TargetView& b);

// Views that differ from each other. Repeats of one view would add no knowledge, yet shrink the
// reported uncertainty.
class ViewSet {
 public:
  explicit ViewSet(double min_distance_px) : min_distance_px_(min_distance_px) {}

  // False if the set has a view like it.
  bool Add(TargetView view);

  size_t size() const { return views_.size(); }
  const std::vector<TargetView>& views() const { return views_; }

  // At most `count` views that differ the most, in the order in which they came.
  std::vector<TargetView> MostVaried(size_t count) const;

 private:
  double min_distance_px_;
  std::vector<TargetView> views_;
};

}  // namespace monoslam
