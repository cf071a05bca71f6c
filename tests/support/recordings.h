#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>

#include "common/formats/calibration_file.h"
#include "common/formats/file.h"
#include "common/formats/sequence.h"
#include "common/formats/trajectory.h"
#include "common/geometry/camera.h"
#include "common/image/jpeg.h"

namespace monoslam {

// For tests on the real recordings, which are skipped without them.
class RecordingsTest : public testing::Test {
 public:
  struct Recording {
    std::filesystem::path folder;
    Sequence sequence;
    Camera camera;

    int size() const { return static_cast<int>(sequence.frames.size()); }
    int64_t TimeNs(int index) const { return sequence.frames.at(index).time_ns; }
    Trajectory Truth() const { return ReadTrajectory(folder / "groundtruth.txt").value(); }
    GreyImage Image(int index) const {
      GreyImage image;
      EXPECT_TRUE(
          DecodeJpeg(ReadFile(sequence.frames.at(index).path, kMaxJpegBytes).value(), &image).ok());
      return image;
    }
  };

 protected:
  void SetUp() override {
    const char* data = std::getenv("MONOSLAM_DATA");  // NOLINT(concurrency-mt-unsafe)
    if (data == nullptr || *data == '\0') GTEST_SKIP() << "MONOSLAM_DATA is not set";
    sequences_ = std::filesystem::path(data) / "sequences";
  }

  Recording Open(const std::string& name) const {
    const Sequence sequence = ReadSequence(sequences_ / name).value();
    return {sequences_ / name, sequence,
            Camera::Create(ReadCalibration(sequence.calibration.value()).value()).value()};
  }

 private:
  std::filesystem::path sequences_;
};

}  // namespace monoslam
