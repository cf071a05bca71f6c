#include "client/calibration/view_set.h"

#include <algorithm>
#include <limits>

namespace monoslam {

double ViewDistancePx(const TargetView& a, const TargetView& b) {
  const size_t count = a.pixels.size();
  double forwards = 0;
  double backwards = 0;
  for (size_t i = 0; i < count; ++i) {
    forwards += (a.pixels[i] - b.pixels[i]).norm();
    backwards += (a.pixels[i] - b.pixels[count - 1 - i]).norm();
  }
  return std::min(forwards, backwards) / static_cast<double>(count);
}

bool ViewSet::Add(TargetView view) {
  for (const TargetView& kept : views_) {
    if (ViewDistancePx(kept, view) < min_distance_px_) return false;
  }
  views_.push_back(std::move(view));
  return true;
}

std::vector<TargetView> ViewSet::MostVaried(size_t count) const {
  if (views_.size() <= count) return views_;
  constexpr double kChosen = -1;
  std::vector<double> to_chosen(views_.size(), std::numeric_limits<double>::infinity());
  for (size_t n = 0; n < count; ++n) {
    const auto farthest = std::ranges::max_element(to_chosen);
    const TargetView& next = views_[farthest - to_chosen.begin()];
    *farthest = kChosen;
    for (size_t i = 0; i < views_.size(); ++i) {
      to_chosen[i] = std::min(to_chosen[i], ViewDistancePx(views_[i], next));
    }
  }
  std::vector<TargetView> chosen;
  for (size_t i = 0; i < views_.size(); ++i) {
    if (to_chosen[i] == kChosen) chosen.push_back(views_[i]);
  }
  return chosen;
}

}  // namespace monoslam
