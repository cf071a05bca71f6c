#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "server/session/session_table.h"

namespace monoslam {

// A server's Prometheus metrics. Label values come from enums, never from a client, and every
// series exists from the start. Thread-safe.
class Metrics {
 public:
  Metrics();
  ~Metrics();

  void CountFrame(const v1::Frame& frame);
  void CountAnswer(const v1::TrackResponse& response);
  void CountAdmission(const absl::Status& verdict);

  // In Prometheus's text format.
  std::string Scrape(SessionTable& sessions) const;

 private:
  struct Series;

  std::unique_ptr<Series> series_;
};

}  // namespace monoslam
