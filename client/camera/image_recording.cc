#include <algorithm>
#include <map>

#include "absl/strings/str_format.h"
#include "client/camera/frame_encoder.h"
#include "client/camera/recording_kinds.h"
#include "common/formats/file.h"
#include "common/formats/sequence.h"

namespace monoslam {
namespace {

// Holds the largest image uncompressed, with four channels of 16 bits.
constexpr size_t kMaxImageFileBytes = size_t{129} << 20;

absl::StatusOr<std::string> ReadAsJpeg(const std::filesystem::path& path, FrameEncoder& encoder) {
  absl::StatusOr<std::string> bytes = ReadFile(path, kMaxImageFileBytes);
  if (!bytes.ok()) return bytes;
  absl::StatusOr<std::string> jpeg = encoder.FromFile(*std::move(bytes));
  if (!jpeg.ok()) return FileError(path, std::string(jpeg.status().message()));
  return jpeg;
}

// The first size that three frames share, so that one odd file at the start does not decide.
absl::StatusOr<JpegSize> UsualSize(const std::vector<Sequence::Frame>& frames) {
  FrameEncoder encoder;
  std::map<std::pair<int, int>, int> votes;
  absl::Status failure;
  for (const Sequence::Frame& frame : frames) {
    const absl::StatusOr<std::string> jpeg = ReadAsJpeg(frame.path, encoder);
    if (!jpeg.ok()) {
      failure.Update(jpeg.status());
    } else if (const absl::StatusOr<JpegSize> size = ReadJpegSize(*jpeg); !size.ok()) {
      failure.Update(FileError(frame.path, std::string(size.status().message())));
    } else if (++votes[{size->width, size->height}] == 3) {
      break;
    }
  }
  if (votes.empty()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("no frame can be read. The first is %s", failure.message()));
  }
  const auto [width, height] =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
  return JpegSize{width, height};
}

class ImageRecording : public Recording {
 public:
  ImageRecording(Info info, std::vector<Sequence::Frame> frames)
      : Recording(std::move(info)), frames_(std::move(frames)) {}

  std::optional<absl::StatusOr<CapturedFrame>> Next() override {
    if (next_ == frames_.size()) return std::nullopt;
    const size_t number = next_++;
    absl::StatusOr<std::string> jpeg = ReadAsJpeg(frames_[number].path, encoder_);
    if (!jpeg.ok()) return jpeg.status();
    return CapturedFrame{number, frames_[number].time_ns, *std::move(jpeg)};
  }

  std::string FrameName(uint64_t number) const override {
    return number < frames_.size() ? frames_[number].path.string()
                                   : absl::StrFormat("frame %d", number);
  }

 private:
  const std::vector<Sequence::Frame> frames_;
  size_t next_ = 0;
  FrameEncoder encoder_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Recording>> OpenImageRecording(const std::filesystem::path& folder,
                                                              std::optional<double> fps) {
  absl::StatusOr<Sequence> sequence = ReadSequence(folder, fps);
  if (!sequence.ok()) return sequence.status();
  const absl::StatusOr<JpegSize> size = UsualSize(sequence->frames);
  if (!size.ok()) return size.status();
  Recording::Info info{sequence->frames.size(), *size, sequence->calibration, sequence->missing};
  return std::make_unique<ImageRecording>(std::move(info), std::move(sequence->frames));
}

}  // namespace monoslam
