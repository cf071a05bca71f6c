#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/geometry/camera.h"
#include "common/image/grey_image.h"
#include "server/tracker/estimate.h"

namespace monoslam {

// The tracker as a session sees it. Tests put one in its place that stalls, throws or has a huge
// map.
class Estimator {
 public:
  virtual ~Estimator() = default;

  virtual Estimate Track(int64_t time_ns, const GreyView& image) = 0;
  virtual void Reset() = 0;
};

// Tracker options as a user writes them.
using OptionValues = std::map<std::string, std::string>;

// Refuses bad options. Called on gRPC's threads for every stream that opens, so it must be cheap.
using EstimatorFactory =
    std::function<absl::StatusOr<std::unique_ptr<Estimator>>(const Camera&, const OptionValues&)>;

// Makes real trackers. A session's options go over `defaults`, and its `preset` replaces them all.
EstimatorFactory TrackerFactory(const OptionValues& defaults);

}  // namespace monoslam
