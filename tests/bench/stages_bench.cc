// The stages of one frame, called from outside on a tracker that has run for a while.

#include <optional>
#include <string>
#include <vector>

#include "common/image/jpeg.h"
#include "common/sim/simulator.h"
#include "server/tracker/tracker.h"
#include "server/tracker/turns.h"
#include "tests/bench/repeat.h"

namespace monoslam {
namespace {

constexpr int kStartFrames = 45;
constexpr int kRunFrames = 120;

struct RoomRun {
  sim::Simulator simulator = sim::Simulator::Create(sim::RoomScene(/*seed=*/1)).value();
  std::vector<GreyImage> images;

  RoomRun() {
    for (int i = 0; i <= kRunFrames; ++i) images.push_back(simulator.Render(i));
  }

  void Track(int first, int end, Tracker& tracker) const {
    for (int i = first; i < end; ++i) tracker.Track(simulator.TimeNs(i), images[i].view());
  }
};

const RoomRun& TheRun() {
  static const RoomRun run;
  return run;
}

// The frame after the run, up to just before its update.
struct LastFrame {
  TrackerOptions options;
  Tracker tracker{TheRun().simulator.camera(), options};
  Pyramid previous;
  Mask mask;
  Pyramid current;
  std::vector<LandmarkId> ids;
  std::vector<Attempt> attempts;

  LastFrame() {
    TheRun().Track(0, kRunFrames, tracker);
    previous.Build(TheRun().images[kRunFrames - 1].view());
    current.Build(TheRun().images[kRunFrames].view());
    filter().Predict(TheRun().simulator.TimeS(1));
    const Turns turns = TakeTurns(filter().state(), features(), tracker.map()->last_tracked_s(),
                                  options.roster.fused);
    attempts = Association(options.ransac)
                   .Search(turns.now, features(), matcher(), tracker.map()->last_tracked_s(), false,
                           filter());
    for (const Attempt& attempt : attempts) ids.push_back(attempt.prediction.id);
  }

  Filter& filter() { return tracker.map()->mutable_filter(); }
  const Features& features() { return tracker.map()->roster().features(); }
  Matcher matcher() {
    return {options.match,
            {current, previous, mask, 0, TheRun().simulator.TimeS(1)},
            tracker.map()->last_tracked_s()};
  }
  const std::vector<Prediction>& Linearize() { return filter().Linearize(ids, /*margin_px=*/100); }
};

LastFrame& TheFrame() {
  static LastFrame frame;
  return frame;
}

void StageDecode(benchmark::State& state) {
  const std::string jpeg = EncodeJpeg(TheRun().images.back().view(), /*quality=*/80).value();
  GreyImage image;
  Repeat(state, [&] { benchmark::DoNotOptimize(DecodeJpeg(jpeg, &image).value()); });
}

void StagePyramid(benchmark::State& state) {
  const GreyView image = TheRun().images.back().view();
  Pyramid pyramid;
  Repeat(state, [&] { pyramid.Build(image); });
}

void StageLinearize(benchmark::State& state) {
  LastFrame& frame = TheFrame();
  Repeat(state, [&] { frame.Linearize(); });
  state.counters["states"] = frame.filter().covariance().dimension();
  state.counters["predicted"] = static_cast<double>(frame.ids.size());
}

void StageMatching(benchmark::State& state) {
  LastFrame& frame = TheFrame();
  const Matcher matcher = frame.matcher();
  Repeat(state, [&] {
    for (const Attempt& attempt : frame.attempts) {
      const Feature& feature = frame.features().at(attempt.prediction.id);
      if (matcher.CanFollow(feature)) matcher.Follow(feature, attempt.prediction);
    }
  });
}

void StageRansac(benchmark::State& state) {
  LastFrame& frame = TheFrame();
  const int count = static_cast<int>(frame.Linearize().size());
  std::vector<Vote> votes;
  for (int i = 0; i < count; ++i) {
    const Prediction& prediction = frame.attempts[i].prediction;
    if (const std::optional<Sighting>& seen = frame.attempts[i].sighting) {
      votes.push_back({{i, seen->pixel - prediction.pixel, seen->noise + prediction.second_order}});
    }
  }
  const KalmanUpdate& linearized = frame.filter().linearized();
  const RansacOptions& options = frame.options.ransac;
  Consensus consensus;
  Repeat(state, [&] {
    consensus.ConditionOn(
        linearized, count, votes,
        consensus.FindLikeliest(linearized, count, votes, options.sample_size, options.gate));
  });
  state.counters["matches"] = static_cast<double>(votes.size());
}

void StageUpdate(benchmark::State& state) {
  LastFrame& frame = TheFrame();
  Filter& filter = frame.filter();
  const State mean = filter.state();
  const Eigen::MatrixXd covariance = filter.covariance().matrix();
  const auto restore = [&] {
    filter.mutable_state() = mean;
    filter.mutable_covariance().matrix() = covariance;
    frame.Linearize();
  };
  const Association association(frame.options.ransac);
  bool fused = false;
  Repeat(
      state, [&] { fused = association.Fuse(frame.attempts, filter); }, restore);
  restore();
  if (!fused) state.SkipWithError("the update failed");
}

void StageCorners(benchmark::State& state) {
  const LastFrame& frame = TheFrame();
  const RosterOptions& options = frame.options.roster;
  CornerDetector detector;
  Repeat(state,
         [&] { detector.Detect(frame.current, {}, options.target, options.min_corner_strength); });
}

// Tracker::Track on the frames from one argument up to the other.
void WholeFrames(benchmark::State& state) {
  const RoomRun& run = TheRun();
  const auto first = static_cast<int>(state.range(0));
  const auto end = static_cast<int>(state.range(1));
  std::optional<Tracker> tracker;
  Repeat(
      state, [&] { run.Track(first, end, *tracker); },
      [&] { run.Track(0, first, tracker.emplace(run.simulator.camera(), TrackerOptions())); });
  state.counters["per_frame"] = {
      static_cast<double>(end - first),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

BENCHMARK(StageDecode)->Unit(benchmark::kMillisecond);
BENCHMARK(StagePyramid)->Unit(benchmark::kMillisecond);
BENCHMARK(StageLinearize)->Unit(benchmark::kMillisecond);
BENCHMARK(StageMatching)->Unit(benchmark::kMillisecond);
BENCHMARK(StageRansac)->Unit(benchmark::kMillisecond);
BENCHMARK(StageUpdate)->Unit(benchmark::kMillisecond);
BENCHMARK(StageCorners)->Unit(benchmark::kMillisecond);
BENCHMARK(WholeFrames)
    ->Args({0, kStartFrames})
    ->Args({kStartFrames, kRunFrames})
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace monoslam
