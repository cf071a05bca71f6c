#include "client/capture/compressor.h"

#include <gtest/gtest.h>

#include "common/image/jpeg.h"

namespace monoslam {
namespace {

TEST(Compressor, MjpegIsPassedOnUntilTheLinkIsSlow) {
  GreyImage image(64, 48);
  for (int i = 0; i < 64 * 48; ++i) image.row(0)[i] = i * i % 251;
  const std::string jpeg = EncodeJpeg(image.view(), 90).value();
  const RawFrame frame{{PixelLayout::kMjpeg}, 64, 48, 0, jpeg};
  Compressor compressor({});
  EXPECT_EQ(compressor.Compress(frame, 0).value(), jpeg);
  EXPECT_LT(compressor.Compress(frame, 60).value().size(), jpeg.size() / 2);
}

TEST(Compressor, ASpotAtThePrincipalPointStaysThereWhenDownscaled) {
  // Neither side is a multiple of 3.
  std::string pixels(size_t{64} * 50, '\0');
  for (int y = 30; y <= 32; ++y) pixels.replace(64 * y + 45, 3, 3, '\xFF');
  Compressor compressor({100, 3});
  const Calibration sent = compressor.Calibrate({LensModel::kPinhole, 64, 50, 90, 90, 46, 31, {}});
  GreyImage image;
  ASSERT_TRUE(DecodeJpeg(compressor.Compress({{}, 64, 50, 64, pixels}, 0).value(), &image).ok());

  EXPECT_EQ(sent.width, image.width());
  EXPECT_EQ(sent.height, image.height());
  EXPECT_DOUBLE_EQ(sent.fx, 30);
  EXPECT_DOUBLE_EQ(sent.cx, 15);
  EXPECT_DOUBLE_EQ(sent.cy, 10);
  EXPECT_GT(image.row(10)[15], 250);
}

}  // namespace
}  // namespace monoslam
