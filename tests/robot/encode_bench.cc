// usage: encode_bench JPEG COUNT
// Prints the CPU milliseconds of encoding that image: at a camera's pace, and in a tight loop.

#include <chrono>
#include <cstdio>
#include <ctime>
#include <thread>

#include "client/capture/compressor.h"
#include "common/formats/file.h"
#include "common/image/jpeg.h"

namespace monoslam {
namespace {

double EncodeMs(const GreyImage& image, int count, std::chrono::milliseconds pause) {
  std::clock_t spent = 0;
  for (int i = 0; i < count; ++i) {
    std::this_thread::sleep_for(pause);
    const std::clock_t before = std::clock();
    EncodeJpeg(image.view(), Compressor::kDefaultQuality).IgnoreError();
    spent += std::clock() - before;
  }
  return 1000.0 * static_cast<double>(spent) / CLOCKS_PER_SEC / count;
}

}  // namespace
}  // namespace monoslam

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const auto jpeg = monoslam::ReadFile(argv[1], monoslam::kMaxJpegBytes);
  monoslam::GreyImage image;
  if (!jpeg.ok() || !DecodeJpeg(*jpeg, &image).ok()) return 1;
  for (const int pause_ms : {32, 0}) {
    std::printf("%f\n",
                monoslam::EncodeMs(image, std::stoi(argv[2]), std::chrono::milliseconds(pause_ms)));
  }
}
