#pragma once

#include <algorithm>

#include "absl/random/random.h"
#include "absl/time/time.h"

namespace monoslam {

// Pauses between attempts. They are random, so that robots that lost a server together do not come
// back together, and stay short, because a robot is blind meanwhile.
class Backoff {
 public:
  absl::Duration Next() {
    const absl::Duration pause = longest_ * absl::Uniform(random_, 0.5, 1.0);
    longest_ = std::min(2 * longest_, kCeiling);
    return pause;
  }

  void Reset() { longest_ = kFirst; }

 private:
  static constexpr absl::Duration kFirst = absl::Milliseconds(100);
  static constexpr absl::Duration kCeiling = absl::Seconds(2);

  absl::BitGen random_;
  absl::Duration longest_ = kFirst;
};

}  // namespace monoslam
