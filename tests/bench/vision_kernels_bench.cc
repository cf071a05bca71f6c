#include <vector>

#include "server/vision/pyramid.h"
#include "tests/bench/repeat.h"
#include "tests/server/vision/reference.h"

namespace monoslam {
namespace {

// A 640x480 frame and a patch of the default size.
class VisionKernel : public benchmark::Fixture {
 protected:
  using State = benchmark::State;
  static constexpr int kSize = 12;
  static constexpr WindowMap kMap = {{18.3F, 3.6F}, {0.9F, 0.4F}, {-0.5F, 1.1F}};

  void SetUp(State& /*state*/) override {
    cv::setNumThreads(1);
    pyramid_.Build(reference::Noise(640, 480).view());
    image_ = pyramid_.level(0);
    SampleWindow(image_, kMap, kSize, /*accumulate=*/false, window_);
    SplitIntoPlanes(window_, kSize, planes_);
  }

  PatchWindow window_{};
  PatchPlanes planes_{};
  Pyramid pyramid_;
  GreyView image_;
  cv::Mat out_;
};

BENCHMARK_DEFINE_F(VisionKernel, Halve)(State& state) {
  GreyImage half(320 + 16, 240);
  Compare(
      state, [&] { Halve(image_, half.row(0), half.width()); },
      [&] { reference::Halve(image_, out_); });
}

BENCHMARK_DEFINE_F(VisionKernel, ScoreCorners)(State& state) {
  std::vector<float> scores(size_t{320} * 240);
  Compare(
      state, [&] { ScoreCorners(pyramid_.level(1), scores.data(), 320); },
      [&] { reference::ScoreCorners(pyramid_.level(1), out_); });
}

BENCHMARK_DEFINE_F(VisionKernel, SampleWindow)(State& state) {
  Compare(
      state, [&] { SampleWindow(image_, kMap, kSize, /*accumulate=*/false, window_); },
      [&] { reference::SampleWindow(image_, kMap, kSize, window_); });
}

BENCHMARK_DEFINE_F(VisionKernel, SplitIntoPlanes)(State& state) {
  Compare(
      state, [&] { SplitIntoPlanes(window_, kSize, planes_); },
      [&] { benchmark::DoNotOptimize(reference::SplitIntoPlanes(window_, kSize, planes_)); });
}

BENCHMARK_DEFINE_F(VisionKernel, Correlate)(State& state) {
  Compare(
      state, [&] { Correlate(image_, 5.25F, 7.625F, planes_); },
      [&] { benchmark::DoNotOptimize(reference::Correlate(image_, 5.25, 7.625, planes_, 128)); });
}

BENCHMARK_REGISTER_F(VisionKernel, Halve)->Apply(KernelAndReference);
BENCHMARK_REGISTER_F(VisionKernel, ScoreCorners)->Apply(KernelAndReference);
BENCHMARK_REGISTER_F(VisionKernel, SampleWindow)->Apply(KernelAndReference);
BENCHMARK_REGISTER_F(VisionKernel, SplitIntoPlanes)->Apply(KernelAndReference);
BENCHMARK_REGISTER_F(VisionKernel, Correlate)->Apply(KernelAndReference);

}  // namespace
}  // namespace monoslam
