#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/formats/calibration_formats.h"
#include "common/formats/file.h"
#include "common/formats/number.h"

namespace monoslam {

// KITTI's four cameras are rectified to the same intrinsics, so the first one's stand for all.
absl::StatusOr<Calibration> ParseKittiCalibration(const std::filesystem::path& path,
                                                  const std::string& text) {
  Calibration calibration;
  calibration.model = LensModel::kPlumbBob;
  calibration.distortion.resize(5);
  bool found = false;
  int line_number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++line_number;
    const std::vector<std::string> words =
        absl::StrSplit(line.substr(0, line.find('#')), absl::ByAnyChar(":, \t"), absl::SkipEmpty());
    if (words.empty()) continue;
    const std::string& key = words.front();
    const bool is_size = key == "S_rect_00";
    if (!is_size && key != "P0" && key != "P_rect_00") continue;

    std::vector<double> numbers;
    for (size_t i = 1; i < words.size(); ++i) {
      const std::optional<double> number = ParseNumber(words[i]);
      if (!number) return FileError(path, line_number, key + ": " + NotANumber(words[i]));
      numbers.push_back(*number);
    }
    if (const size_t count = is_size ? 2 : 12; numbers.size() != count) {
      return FileError(
          path, line_number,
          absl::StrFormat("%s: expected %d numbers, found %d", key, count, numbers.size()));
    }
    if (is_size) {
      calibration.width = static_cast<int>(std::lround(numbers[0]));
      calibration.height = static_cast<int>(std::lround(numbers[1]));
    } else {
      calibration.fx = numbers[0];
      calibration.cx = numbers[2];
      calibration.fy = numbers[5];
      calibration.cy = numbers[6];
      found = true;
    }
  }
  if (!found) return FileError(path, "expected a line that starts with \"P0:\" or \"P_rect_00:\"");
  return calibration;
}

}  // namespace monoslam
