#include "server/session/estimator.h"

#include <optional>
#include <utility>

#include "server/tracker/options.h"
#include "server/tracker/tracker.h"

namespace monoslam {
namespace {

// Builds the tracker at the first frame, so that a stream which is refused, or which resumes a
// session, allocates none.
class LazyTracker final : public Estimator {
 public:
  LazyTracker(Camera camera, const TrackerOptions& options)
      : camera_(std::move(camera)), options_(options) {}

  Estimate Track(int64_t time_ns, const GreyView& image) override {
    if (!tracker_) tracker_.emplace(camera_, options_);
    return tracker_->Track(time_ns, image);
  }

  void Reset() override {
    if (tracker_) tracker_->Reset();
  }

 private:
  Camera camera_;
  TrackerOptions options_;
  std::optional<Tracker> tracker_;
};

}  // namespace

EstimatorFactory TrackerFactory(const OptionValues& defaults) {
  return [defaults](const Camera& camera,
                    OptionValues values) -> absl::StatusOr<std::unique_ptr<Estimator>> {
    if (!values.contains("preset")) values.insert(defaults.begin(), defaults.end());
    const absl::StatusOr<TrackerOptions> options =
        ParseTrackerOptions({values.begin(), values.end()});
    if (!options.ok()) return options.status();
    return std::make_unique<LazyTracker>(camera, *options);
  };
}

}  // namespace monoslam
