#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace monoslam {

inline constexpr size_t kMaxTextFileBytes = size_t{16} << 20;

// The bytes of a file or pipe. Errors name the path, as do all errors in this folder.
absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path, size_t max_bytes);

// The one way in for text that people save. Takes UTF-8, UTF-16 and UTF-32 with any line ending,
// and gives UTF-8 with '\n'. Bytes of legacy code pages pass through unchanged.
absl::StatusOr<std::string> ReadTextFile(const std::filesystem::path& path);

absl::Status WriteFile(const std::filesystem::path& path, std::string_view content);

// Tells before a long job whether WriteFile can be expected to work. Changes nothing.
absl::Status CheckWritable(const std::filesystem::path& path);

// INVALID_ARGUMENT, as "PATH: PROBLEM" and "PATH:LINE: PROBLEM".
absl::Status FileError(const std::filesystem::path& path, std::string_view problem);
absl::Status FileError(const std::filesystem::path& path, int line, std::string_view problem);

}  // namespace monoslam
