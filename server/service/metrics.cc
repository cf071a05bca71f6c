#include "server/service/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <map>

#include "absl/strings/ascii.h"
#include "common/net/version.h"

namespace monoslam {
namespace {

using prometheus::Counter;
using prometheus::Gauge;
using prometheus::Histogram;
using prometheus::Registry;

template <typename Metric>
prometheus::Family<Metric>& Declare(Registry& registry, const std::string& name, const char* help) {
  return prometheus::detail::Builder<Metric>()
      .Name("monoslam_" + name)
      .Help(help)
      .Register(registry);
}

// A series for each value of a proto enum but 0, named by what follows the enum's prefix.
template <typename Metric>
std::map<int, Metric*> SeriesByEnum(prometheus::Family<Metric>& family, const char* label,
                                    const google::protobuf::EnumDescriptor& values) {
  const size_t prefix = values.value(0)->name().rfind('_') + 1;
  std::map<int, Metric*> series;
  for (int i = 1; i < values.value_count(); ++i) {
    const std::string name = absl::AsciiStrToLower(values.value(i)->name().substr(prefix));
    series[values.value(i)->number()] = &family.Add({{label, name}});
  }
  return series;
}

template <typename Metric>
void IncrementSeries(const std::map<int, Metric*>& series, int value) {
  if (const auto found = series.find(value); found != series.end()) found->second->Increment();
}

Histogram& AddDurations(prometheus::Family<Histogram>& family, const prometheus::Labels& labels) {
  return family.Add(labels, Histogram::BucketBoundaries{0.0005, 0.001, 0.002, 0.004, 0.008, 0.016,
                                                        0.032, 0.064, 0.125, 0.25, 0.5, 1});
}

void ObserveNanoseconds(Histogram& histogram, int64_t duration_ns) {
  histogram.Observe(static_cast<double>(duration_ns) / 1e9);
}

void DescribePresent(SessionTable& table, Registry& registry) {
  auto& sessions = Declare<Gauge>(registry, "sessions", "Sessions by state.");
  const auto connected = SeriesByEnum(sessions, "state", *v1::TrackingState_descriptor());
  Gauge& disconnected = sessions.Add({{"state", "disconnected"}});
  Gauge& watchers = Declare<Gauge>(registry, "watchers", "Open Watch calls.").Add({});
  Gauge& landmarks = Declare<Gauge>(registry, "landmarks", "Landmarks of all sessions.").Add({});
  for (const auto& session : table.List()) {
    const v1::SessionInfo info = session->Info();
    if (info.connected()) {
      IncrementSeries(connected, info.state());
    } else {
      disconnected.Increment();
    }
    watchers.Increment(info.watchers());
    landmarks.Increment(static_cast<double>(info.landmarks()));
  }
  Declare<Gauge>(registry, "build_info", "Always 1.").Add({{"version", Version()}}).Set(1);
}

}  // namespace

struct Metrics::Series {
  Registry registry;
  Counter& received =
      Declare<Counter>(registry, "frames_received_total", "Frames that arrived.").Add({});
  Counter& received_bytes =
      Declare<Counter>(registry, "frames_received_bytes_total", "Their JPEG bytes.").Add({});
  std::map<int, Counter*> estimated = SeriesByEnum(
      Declare<Counter>(registry, "frames_estimated_total", "Frames that the tracker saw."), "state",
      *v1::TrackingState_descriptor());
  std::map<int, Counter*> skipped =
      SeriesByEnum(Declare<Counter>(registry, "frames_skipped_total", "Frames dropped or refused."),
                   "reason", *v1::SkipReason_descriptor());
  Histogram& queue_wait = AddDurations(
      Declare<Histogram>(registry, "queue_wait_seconds", "A frame's wait for a thread."), {});
  prometheus::Family<Histogram>& stages =
      Declare<Histogram>(registry, "stage_seconds", "A frame's time in each stage.");
  Histogram& decode = AddDurations(stages, {{"stage", "decode"}});
  Histogram& track = AddDurations(stages, {{"stage", "track"}});
  prometheus::Family<Counter>& denied =
      Declare<Counter>(registry, "calls_denied_total", "Calls refused for their token or role.");
  Counter& denied_token = denied.Add({{"reason", "token"}});
  Counter& denied_role = denied.Add({{"reason", "role"}});
};

Metrics::Metrics() : series_(std::make_unique<Series>()) {}
Metrics::~Metrics() = default;

void Metrics::CountFrame(const v1::Frame& frame) {
  series_->received.Increment();
  series_->received_bytes.Increment(static_cast<double>(frame.jpeg().size()));
}

void Metrics::CountAnswer(const v1::TrackResponse& response) {
  if (response.has_skipped()) IncrementSeries(series_->skipped, response.skipped().reason());
  if (!response.has_estimate()) return;
  IncrementSeries(series_->estimated, response.estimate().state());
  const v1::Timing& timing = response.estimate().timing();
  ObserveNanoseconds(series_->queue_wait, timing.queue_ns());
  ObserveNanoseconds(series_->decode, timing.decode_ns());
  ObserveNanoseconds(series_->track, timing.track_ns());
}

void Metrics::CountAdmission(const absl::Status& verdict) {
  if (absl::IsUnauthenticated(verdict)) series_->denied_token.Increment();
  if (absl::IsPermissionDenied(verdict)) series_->denied_role.Increment();
}

std::string Metrics::Scrape(SessionTable& sessions) const {
  Registry present;
  DescribePresent(sessions, present);
  const prometheus::TextSerializer text;
  return text.Serialize(series_->registry.Collect()) + text.Serialize(present.Collect());
}

}  // namespace monoslam
