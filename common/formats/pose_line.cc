#include "common/formats/pose_line.h"

#include <array>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/formats/number.h"
#include "common/geometry/pose_numbers.h"

namespace monoslam {
namespace {

std::vector<std::string> PoseWords(std::string_view text) {
  return absl::StrSplit(absl::string_view(text.data(), text.size()), absl::ByAnyChar(" \t\r\n,;[]"),
                        absl::SkipEmpty());
}

absl::StatusOr<Pose> PoseOfLastWords(const std::vector<std::string>& words, size_t count) {
  if (words.size() != count) {
    return absl::InvalidArgumentError(
        absl::StrFormat("found %d values; expected \"%sx y z qx qy qz qw\"", words.size(),
                        count > 7 ? "time " : ""));
  }
  std::array<double, 7> numbers{};
  for (size_t i = 0; i < numbers.size(); ++i) {
    const std::string& word = words[count - numbers.size() + i];
    const std::optional<double> number = ParseNumber(word);
    if (!number) return absl::InvalidArgumentError(NotANumber(word));
    numbers[i] = *number;
  }
  return PoseOfNumbers(numbers);
}

}  // namespace

absl::StatusOr<Pose> ParsePose(std::string_view text) {
  return PoseOfLastWords(PoseWords(text), 7);
}

absl::StatusOr<StampedPose> ParseTumLine(std::string_view line) {
  const std::vector<std::string> words = PoseWords(line);
  const absl::StatusOr<Pose> pose = PoseOfLastWords(words, 8);
  if (!pose.ok()) return pose.status();
  const std::optional<long double> seconds = ParseNumber<long double>(words[0]);
  if (!seconds) return absl::InvalidArgumentError("time " + NotANumber(words[0]));
  if (std::abs(*seconds) > 4.6e9L) {
    return absl::InvalidArgumentError("the time is too large; give it in seconds");
  }
  return StampedPose{std::llround(*seconds * 1e9L), *pose};
}

}  // namespace monoslam
