#pragma once

#include <vector>

#include "common/image/jpeg.h"
#include "common/sim/simulator.h"
#include "tests/server/service/raw_client.h"

namespace monoslam {

// The start of the simulated room, as a robot would send it.
struct RenderedClip {
  RenderedClip(int width, int height, int count) {
    sim::Scene scene = sim::RoomScene(/*seed=*/1);
    calibration = ScaleCalibration(scene.sensor.calibration, width, height);
    scene.sensor.calibration = calibration;
    const sim::Simulator simulator = sim::Simulator::Create(scene).value();
    for (int i = 0; i < count; ++i) {
      frames.push_back(FrameOf(i, EncodeJpeg(simulator.Render(i).view(), 90).value()));
      frames.back().set_time_ns(simulator.TimeNs(i));
    }
  }

  Calibration calibration;
  std::vector<v1::Frame> frames;
};

}  // namespace monoslam
