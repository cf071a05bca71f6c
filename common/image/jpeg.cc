#include "common/image/jpeg.h"

#include <algorithm>
#include <array>
#include <csetjmp>
#include <cstdio>

// libjpeg's headers need <cstdio> before them, and this order.
#include <jpeglib.h>

#include <jerror.h>
#include <jpegint.h>

#include "absl/strings/str_format.h"

namespace monoslam {
namespace {

// libjpeg reports an error by calling a function that must not return. This turns it into a status.
class ErrorTrap : public jpeg_error_mgr {
 public:
  ErrorTrap() : jpeg_error_mgr() {
    jpeg_std_error(this);
    error_exit = Escape;
    emit_message = OnMessage;
  }

  // A failure leaves `calls` by longjmp, so it must hold nothing that has a destructor.
  template <typename Calls>
  absl::Status Run(const Calls& calls) {
    if (setjmp(escape_) != 0) return Failure();
    calls();
    return absl::OkStatus();
  }

  static void LimitScans(j_common_ptr codec) {
    if (reinterpret_cast<j_decompress_ptr>(codec)->input_scan_number <= kMaxJpegScans) return;
    Of(codec).too_many_scans_ = true;
    Escape(codec);
  }

  bool stray_bytes() const { return stray_bytes_; }

 private:
  static ErrorTrap& Of(j_common_ptr codec) { return *static_cast<ErrorTrap*>(codec->err); }

  [[noreturn]] static void Escape(j_common_ptr codec) {
    ErrorTrap& trap = Of(codec);
    trap.format_message(codec, trap.message_.data());
    std::longjmp(trap.escape_, 1);
  }

  // After most warnings libjpeg would go on with made-up pixels.
  static void OnMessage(j_common_ptr codec, int trace_level) {
    if (trace_level >= 0) return;
    switch (codec->err->msg_code) {
      case JWRN_EXTRANEOUS_DATA:
        Of(codec).stray_bytes_ = true;
        return;
      case JWRN_ADOBE_XFORM:
      case JWRN_JFIF_MAJOR:
      case JWRN_NOT_SEQUENTIAL:
        return;
      default:
        Escape(codec);
    }
  }

  absl::Status Failure() const {
    if (too_many_scans_) {
      return absl::OutOfRangeError(absl::StrFormat(
          "The JPEG has more than %d scans. Encode it as a baseline JPEG.", kMaxJpegScans));
    }
    switch (msg_code) {
      case JWRN_JPEG_EOF:
      case JWRN_HIT_MARKER:
        return absl::DataLossError("The JPEG is cut short: its data ends before its image does.");
      case JWRN_BOGUS_PROGRESSION:
      case JWRN_HUFF_BAD_CODE:
      case JWRN_MUST_RESYNC:
        return absl::DataLossError(absl::StrFormat("The JPEG is damaged (%s).", message_.data()));
      case JERR_IMAGE_TOO_BIG:
        return absl::OutOfRangeError(absl::StrFormat(
            "The JPEG is larger than the limit of %dx%d pixels.", kMaxImageSide, kMaxImageSide));
      default:
        return absl::InvalidArgumentError(
            absl::StrFormat("The data is not a usable JPEG (%s).", message_.data()));
    }
  }

  std::jmp_buf escape_ = {};
  std::array<char, JMSG_LENGTH_MAX> message_ = {};
  bool stray_bytes_ = false;
  bool too_many_scans_ = false;
};

// One JPEG on its way to pixels.
class Decompression {
 public:
  Decompression() { codec_.err = &trap_; }
  Decompression(const Decompression&) = delete;
  Decompression& operator=(const Decompression&) = delete;
  ~Decompression() { jpeg_destroy_decompress(&codec_); }

  absl::StatusOr<JpegSize> ReadHeader(std::string_view jpeg) {
    if (jpeg.size() > kMaxJpegBytes) {
      return absl::OutOfRangeError(absl::StrFormat(
          "The JPEG has %d bytes, above the limit of %d MiB. Lower its quality or size.",
          jpeg.size(), kMaxJpegBytes >> 20));
    }
    if (!jpeg.starts_with("\xFF\xD8")) {
      return absl::InvalidArgumentError("The data is not a JPEG: it does not start with FF D8.");
    }
    const absl::Status status = trap_.Run([&] {
      jpeg_create_decompress(&codec_);
      jpeg_mem_src(&codec_, reinterpret_cast<const unsigned char*>(jpeg.data()), jpeg.size());
      jpeg_read_header(&codec_, TRUE);
    });
    if (!status.ok()) return status;
    const JpegSize size{static_cast<int>(codec_.image_width),
                        static_cast<int>(codec_.image_height)};
    if (std::max(size.width, size.height) > kMaxImageSide) {
      return absl::OutOfRangeError(
          absl::StrFormat("The JPEG is %dx%d, above the limit of %dx%d pixels. Scale it down.",
                          size.width, size.height, kMaxImageSide, kMaxImageSide));
    }
    return size;
  }

  // `image` has the size that ReadHeader gave.
  absl::StatusOr<JpegReport> ReadLuma(GreyImage* image) {
    progress_.progress_monitor = ErrorTrap::LimitScans;
    codec_.progress = &progress_;
    codec_.out_color_space = JCS_GRAYSCALE;
    const absl::Status status = trap_.Run([&] {
      jpeg_start_decompress(&codec_);
      while (codec_.output_scanline < codec_.output_height) {
        JSAMPROW row = image->row(static_cast<int>(codec_.output_scanline));
        jpeg_read_scanlines(&codec_, &row, 1);
      }
      // Only the end marker tells a whole frame from a cut one that was padded with zeros.
      jpeg_finish_decompress(&codec_);
    });
    if (!status.ok()) return status;
    // A few stray bytes fit into the Huffman decoder's look-ahead, and are counted without a
    // warning.
    return JpegReport{.stray_bytes = trap_.stray_bytes() || codec_.marker->discarded_bytes > 0};
  }

 private:
  ErrorTrap trap_;
  jpeg_progress_mgr progress_ = {};
  jpeg_decompress_struct codec_ = {};
};

// Lets libjpeg write straight into a string, which doubles whenever it is full.
class StringDestination : public jpeg_destination_mgr {
 public:
  explicit StringDestination(size_t first_size) : jpeg_destination_mgr() {
    Grow(first_size);
    init_destination = term_destination = [](j_compress_ptr) {};
    empty_output_buffer = [](j_compress_ptr codec) -> boolean {
      auto& self = *static_cast<StringDestination*>(codec->dest);
      self.Grow(self.bytes_.size());
      return TRUE;
    };
  }

  std::string Take() {
    bytes_.resize(bytes_.size() - free_in_buffer);
    return std::move(bytes_);
  }

 private:
  void Grow(size_t more) {
    const size_t used = bytes_.size();
    bytes_.resize(used + more);
    next_output_byte = reinterpret_cast<JOCTET*>(bytes_.data() + used);
    free_in_buffer = more;
  }

  std::string bytes_;
};

}  // namespace

absl::StatusOr<JpegSize> ReadJpegSize(std::string_view jpeg) {
  return Decompression().ReadHeader(jpeg);
}

absl::StatusOr<JpegReport> DecodeJpeg(std::string_view jpeg, GreyImage* image) {
  Decompression decompression;
  const absl::StatusOr<JpegSize> size = decompression.ReadHeader(jpeg);
  if (!size.ok()) return size.status();
  image->Resize(size->width, size->height);
  return decompression.ReadLuma(image);
}

absl::StatusOr<std::string> EncodeJpeg(GreyView image, int quality) {
  if (image.width < 1 || image.height < 1 || quality < 1 || quality > 100) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "Cannot encode %dx%d pixels at quality %d: a JPEG needs pixels and a quality of 1 to 100.",
        image.width, image.height, quality));
  }
  ErrorTrap trap;
  StringDestination destination(static_cast<size_t>(image.width) * image.height / 4 + 1024);
  jpeg_compress_struct codec = {};
  codec.err = &trap;
  const absl::Status status = trap.Run([&] {
    jpeg_create_compress(&codec);
    codec.dest = &destination;
    codec.image_width = image.width;
    codec.image_height = image.height;
    codec.input_components = 1;
    codec.in_color_space = JCS_GRAYSCALE;
    jpeg_set_defaults(&codec);
    jpeg_set_quality(&codec, quality, TRUE);
    jpeg_start_compress(&codec, TRUE);
    for (int y = 0; y < image.height; ++y) {
      auto* row = const_cast<JSAMPROW>(image.row(y));
      jpeg_write_scanlines(&codec, &row, 1);
    }
    jpeg_finish_compress(&codec);
  });
  jpeg_destroy_compress(&codec);
  if (!status.ok()) return status;
  return destination.Take();
}

}  // namespace monoslam
