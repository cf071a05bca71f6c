#pragma once

#include <benchmark/benchmark.h>

#include <functional>

namespace monoslam {

// Times `work`. What `restore` does before each run is left out.
inline void Repeat(benchmark::State& state, const std::function<void()>& work,
                   const std::function<void()>& restore = nullptr) {
  while (state.KeepRunning()) {
    if (restore) {
      state.PauseTiming();
      restore();
      state.ResumeTiming();
    }
    work();
    benchmark::ClobberMemory();
  }
}

// Times one or the other, for a benchmark that is registered with KernelAndReference.
inline void Compare(benchmark::State& state, const std::function<void()>& kernel,
                    const std::function<void()>& reference,
                    const std::function<void()>& restore = nullptr) {
  Repeat(state, state.range(0) == 0 ? kernel : reference, restore);
}

inline void KernelAndReference(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("reference")->Arg(0)->Arg(1)->Unit(benchmark::kMicrosecond);
}

}  // namespace monoslam
