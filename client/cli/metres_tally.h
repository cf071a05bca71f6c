#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <set>
#include <string>

namespace monoslam {
namespace v1 {
class Estimate;
}

// What beacons and odometry did for a run. Not thread-safe.
class MetresTally {
 public:
  // Returns a warning the first time that a step of odometry, or each tag, was rejected.
  std::optional<std::string> Add(const v1::Estimate& estimate);

  // Poses in metres.
  uint64_t metric() const { return metric_; }

  void AddTo(nlohmann::ordered_json& summary) const;
  // Rows of the summary. Empty if no pose was in metres.
  std::string Rows(uint64_t tracked) const;

 private:
  std::optional<std::string> NoteTags(const v1::Estimate& estimate);
  std::optional<std::string> CountSteps(const v1::Estimate& estimate);

  uint64_t metric_ = 0;
  uint64_t position_observable_ = 0;
  uint64_t scale_observable_ = 0;
  uint64_t revisit_advised_ = 0;
  // The server counts from the session's start, which may be before this run.
  std::optional<uint32_t> server_rejections_;
  uint64_t rejected_steps_ = 0;
  std::set<uint32_t> rejected_tags_;
  // Of the newest estimate that had a scale.
  std::optional<double> metres_per_unit_;
  double relative_sigma_ = 0;
};

}  // namespace monoslam
