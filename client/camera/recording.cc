#include "client/camera/recording.h"

#include <opencv2/core.hpp>
#include <opencv2/core/utils/logger.hpp>

#include "client/camera/recording_kinds.h"

namespace monoslam {

absl::StatusOr<std::unique_ptr<Recording>> Recording::Open(const std::filesystem::path& path,
                                                           std::optional<double> fps) {
  // Failures are reported by status, and a thread pool gains nothing on one frame at a time.
  cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
  cv::setNumThreads(0);
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) ? OpenVideoRecording(path, fps)
                                                         : OpenImageRecording(path, fps);
}

}  // namespace monoslam
