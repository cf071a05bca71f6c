#include "common/formats/file.h"

#include <iconv.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace monoslam {
namespace {

namespace fs = std::filesystem;
using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

absl::Status SystemError(int error, const char* verb, const fs::path& path) {
  return absl::ErrnoToStatus(error, absl::StrFormat("cannot %s %s", verb, path.string()));
}

// iconv's name for a wide encoding, or null for a narrow one.
const char* WideEncoding(std::string_view bytes) {
  using std::string_view_literals::operator""sv;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  // Without a mark, the zero half of each ASCII character gives UTF-16 away.
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0) return "UTF-16BE";
  return nullptr;
}

bool ConvertToUtf8(const char* encoding, std::string& text) {
  std::string utf8(2 * text.size(), '\0');
  char* in = text.data();
  char* out = utf8.data();
  size_t in_left = text.size();
  size_t out_left = utf8.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return false;
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  utf8.resize(utf8.size() - out_left);
  text = std::move(utf8);
  return in_left == 0;
}

}  // namespace

absl::StatusOr<std::string> ReadFile(const fs::path& path, size_t max_bytes) {
  const auto too_large = [&] {
    return FileError(path, absl::StrFormat("is larger than the limit of %d MiB", max_bytes >> 20));
  };
  std::error_code no_size;
  if (const auto size = fs::file_size(path, no_size); !no_size && size > max_bytes) {
    return too_large();
  }
  const File file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) return SystemError(errno, "read", path);
  std::string bytes;
  std::array<char, 1 << 16> block;
  while (!std::feof(file.get())) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (std::ferror(file.get())) return SystemError(errno, "read", path);
    if (bytes.size() > max_bytes) return too_large();
  }
  return bytes;
}

absl::StatusOr<std::string> ReadTextFile(const fs::path& path) {
  absl::StatusOr<std::string> text = ReadFile(path, kMaxTextFileBytes);
  if (!text.ok()) return text;
  if (const char* encoding = WideEncoding(*text); encoding && !ConvertToUtf8(encoding, *text)) {
    return FileError(path, absl::StrFormat("is not valid %s; save it as UTF-8", encoding));
  }
  if (text->find('\0') != std::string::npos) return FileError(path, "is not a text file");
  return absl::StrReplaceAll(*text, {{"\r\r\n", "\n"},
                                     {"\r\n", "\n"},
                                     {"\r", "\n"},
                                     {"\x1A", ""},       // DOS end of file
                                     {"\uFEFF", ""},     // byte-order mark
                                     {"\u200B", ""},     // zero-width space
                                     {"\u00A0", " "},    // no-break space
                                     {"\u2212", "-"}});  // typographic minus
}

absl::Status WriteFile(const fs::path& path, std::string_view content) {
  const File file(std::fopen(path.c_str(), "wbe"), std::fclose);
  if (!file || std::fwrite(content.data(), 1, content.size(), file.get()) != content.size() ||
      std::fflush(file.get()) != 0) {
    return SystemError(errno, "write", path);
  }
  return absl::OkStatus();
}

absl::Status CheckWritable(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return SystemError(EISDIR, "write", path);
  const fs::path target = fs::exists(path, ignored) ? path : path.parent_path() / ".";
  return access(target.c_str(), W_OK) == 0 ? absl::OkStatus() : SystemError(errno, "write", path);
}

absl::Status FileError(const fs::path& path, std::string_view problem) {
  return absl::InvalidArgumentError(path.string() + ": " + std::string(problem));
}

absl::Status FileError(const fs::path& path, int line, std::string_view problem) {
  return FileError(path.string() + ":" + std::to_string(line), problem);
}

}  // namespace monoslam
