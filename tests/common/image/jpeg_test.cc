#include "common/image/jpeg.h"

#include <gmock/gmock.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <random>

// Needs <cstdio> before it.
#include <jpeglib.h>

namespace monoslam {
namespace {

using absl::StatusCode;

GreyImage Ripples() {
  GreyImage image(93, 61);
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      image.row(y)[x] = static_cast<uint8_t>(128 + 60 * std::sin(x * 0.4) + 40 * std::cos(y * 0.3));
    }
  }
  return image;
}

// A colour JPEG whose luma is Ripples(), with `adjust` choosing the kind.
std::string ColourJpeg(const std::function<void(jpeg_compress_struct&)>& adjust = [](auto&) {}) {
  const GreyImage luma = Ripples();
  jpeg_error_mgr errors;
  jpeg_compress_struct codec;
  codec.err = jpeg_std_error(&errors);
  jpeg_create_compress(&codec);
  unsigned char* bytes = nullptr;
  size_t size = 0;
  jpeg_mem_dest(&codec, &bytes, &size);
  codec.image_width = luma.width();
  codec.image_height = luma.height();
  codec.input_components = 3;
  codec.in_color_space = JCS_YCbCr;
  jpeg_set_defaults(&codec);
  jpeg_set_quality(&codec, 95, TRUE);
  adjust(codec);
  jpeg_start_compress(&codec, TRUE);
  for (int y = 0; y < luma.height(); ++y) {
    std::vector<uint8_t> pixels;
    for (int x = 0; x < luma.width(); ++x) pixels.insert(pixels.end(), {luma.row(y)[x], 90, 170});
    JSAMPROW row = pixels.data();
    jpeg_write_scanlines(&codec, &row, 1);
  }
  jpeg_finish_compress(&codec);
  jpeg_destroy_compress(&codec);
  std::string jpeg(bytes, bytes + size);
  std::free(bytes);
  return jpeg;
}

void ExpectRipples(std::string_view jpeg) {
  GreyImage image;
  ASSERT_EQ(DecodeJpeg(jpeg, &image).status(), absl::OkStatus());
  const GreyImage expected = Ripples();
  ASSERT_EQ(image.width(), expected.width());
  ASSERT_EQ(image.height(), expected.height());
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) ASSERT_NEAR(image.row(y)[x], expected.row(y)[x], 4);
  }
}

StatusCode DecodeCode(std::string_view jpeg) {
  GreyImage image;
  return DecodeJpeg(jpeg, &image).status().code();
}

TEST(Jpeg, GreySurvivesTheRoundTrip) { ExpectRipples(EncodeJpeg(Ripples().view(), 100).value()); }

TEST(Jpeg, EncoderHonoursTheStride) {
  const GreyImage packed = Ripples();
  GreyImage padded(128, packed.height(), 255);
  for (int y = 0; y < packed.height(); ++y)
    std::copy_n(packed.row(y), packed.width(), padded.row(y));
  ExpectRipples(EncodeJpeg({padded.row(0), packed.width(), packed.height(), 128}, 95).value());
}

TEST(Jpeg, EncoderRefusesNoPixelsAndABadQuality) {
  EXPECT_EQ(EncodeJpeg({}, 90).status().code(), StatusCode::kInvalidArgument);
  EXPECT_EQ(EncodeJpeg(Ripples().view(), 0).status().code(), StatusCode::kInvalidArgument);
}

TEST(Jpeg, BaselineAndProgressiveColourGiveTheirLuma) {
  ExpectRipples(ColourJpeg());
  ExpectRipples(ColourJpeg([](auto& codec) { jpeg_simple_progression(&codec); }));
}

TEST(Jpeg, MotionJpegWithoutHuffmanTablesDecodesEvenAfterAFrameWithItsOwn) {
  std::string jpeg = ColourJpeg();
  const size_t tables = jpeg.find("\xFF\xC4");
  jpeg.erase(tables, jpeg.find("\xFF\xDA") - tables);
  ExpectRipples(ColourJpeg([](auto& codec) { codec.optimize_coding = TRUE; }));
  ExpectRipples(jpeg);
}

TEST(Jpeg, StrayBytesBeforeARestartMarkerAreSkippedAndReportedInSilence) {
  const std::string clean = ColourJpeg([](auto& codec) { codec.restart_in_rows = 1; });
  GreyImage image;
  EXPECT_FALSE(DecodeJpeg(clean, &image).value().stray_bytes);
  for (const int count : {1, 2, 3, 20}) {
    std::string jpeg = clean;
    jpeg.insert(jpeg.find("\xFF\xD1"), count, '\x55');
    testing::internal::CaptureStderr();
    ExpectRipples(jpeg);
    EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
    EXPECT_TRUE(DecodeJpeg(jpeg, &image).value().stray_bytes) << count << " bytes";
  }
}

TEST(Jpeg, PaddingAfterTheEndIsIgnored) { ExpectRipples(ColourJpeg() + std::string(999, '\0')); }

TEST(Jpeg, FrameCutAtAnyByteIsDataLoss) {
  const std::string jpeg = ColourJpeg();
  for (size_t size = 2; size < jpeg.size(); ++size) {
    ASSERT_EQ(DecodeCode(jpeg.substr(0, size)), StatusCode::kDataLoss) << size << " bytes";
  }
}

TEST(Jpeg, CutFrameIsNotDisguisedByAnEndMarkerOrPadding) {
  const std::string cut = ColourJpeg().substr(0, 1000);
  EXPECT_EQ(DecodeCode(cut + "\xFF\xD9"), StatusCode::kDataLoss);
  EXPECT_EQ(DecodeCode(cut + std::string(99999, '\0')), StatusCode::kDataLoss);
}

TEST(Jpeg, OtherDataIsAnInvalidArgument) {
  EXPECT_EQ(DecodeCode(""), StatusCode::kInvalidArgument);
  EXPECT_EQ(DecodeCode("\x89PNG\r\n\x1a\n"), StatusCode::kInvalidArgument);
  EXPECT_EQ(DecodeCode("\xFF\xD8\xFF\xD9"), StatusCode::kInvalidArgument);
}

TEST(Jpeg, TooManyPixelsAreRefusedBeforeAnyAreAllocated) {
  std::string jpeg = ColourJpeg();
  const size_t height_and_width = jpeg.find("\xFF\xC0") + 5;
  jpeg.replace(height_and_width, 4, {0x10, 0x00, 0x10, 0x00});
  EXPECT_EQ(ReadJpegSize(jpeg).value().width, 4096);
  jpeg.replace(height_and_width, 4, {0x10, 0x00, 0x10, 0x01});
  GreyImage image;
  const absl::Status status = DecodeJpeg(jpeg, &image).status();
  EXPECT_EQ(status.code(), StatusCode::kOutOfRange);
  EXPECT_THAT(std::string(status.message()), testing::HasSubstr("4097x4096"));
  EXPECT_EQ(image.width(), 0);
}

TEST(Jpeg, EightMebibytesAreTheLimit) {
  std::string jpeg = ColourJpeg();
  jpeg.resize(8 << 20);
  EXPECT_EQ(DecodeCode(jpeg), StatusCode::kOk);
  EXPECT_EQ(DecodeCode(jpeg + '\0'), StatusCode::kOutOfRange);
}

TEST(Jpeg, AScanForEveryCoefficientIsTooMany) {
  std::vector<jpeg_scan_info> scans = {{3, {0, 1, 2}, 0, 0, 0, 0}};
  for (int k = 1; k < 64; ++k) scans.push_back({1, {0}, k, k, 0, 0});
  EXPECT_EQ(DecodeCode(ColourJpeg([&](auto& codec) {
              codec.scan_info = scans.data();
              codec.num_scans = static_cast<int>(scans.size());
            })),
            StatusCode::kOutOfRange);
}

TEST(Jpeg, RandomDamageEndsInADocumentedCodeAndPrintsNothing) {
  const std::string clean = ColourJpeg();
  std::mt19937 random(1);
  testing::internal::CaptureStderr();
  for (int i = 0; i < 1000; ++i) {
    std::string jpeg = clean;
    for (int k = 0; k < 3; ++k) jpeg[random() % jpeg.size()] = static_cast<char>(random());
    EXPECT_THAT(DecodeCode(jpeg), testing::AnyOf(StatusCode::kOk, StatusCode::kInvalidArgument,
                                                 StatusCode::kDataLoss, StatusCode::kOutOfRange));
  }
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
}

}  // namespace
}  // namespace monoslam
