#include "common/formats/field_parsers.h"

#include <algorithm>
#include <pugixml.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace monoslam {
namespace {

// Turns rising offsets into line numbers, in one pass over the text.
class LineCounter {
 public:
  explicit LineCounter(std::string_view text) : text_(text) {}

  int LineAt(ptrdiff_t offset) {
    for (; offset_ < std::min(offset, std::ssize(text_)); ++offset_) {
      if (text_[offset_] == '\n') ++line_;
    }
    return line_;
  }

 private:
  std::string_view text_;
  ptrdiff_t offset_ = 0;
  int line_ = 1;
};

void AddXmlContent(const pugi::xml_node& element, const std::string& key, int depth,
                   LineCounter& lines, Fields& fields) {
  for (const pugi::xml_node& child : element) {
    const int line = lines.LineAt(child.offset_debug());
    if (!fields.status().ok() || !fields.CheckDepth(depth, line)) return;
    if (child.type() == pugi::node_element) {
      const std::string child_key = (key.empty() ? "" : key + "/") + child.name();
      fields.Add(child_key, line);
      AddXmlContent(child, child_key, depth + 1, lines, fields);
    } else {
      fields.AppendWords(key, child.value());
    }
  }
}

// Calls `take(line, number)` for each line that holds more than a comment, until a mistake.
template <typename Take>
void ForEachFieldLine(const std::string& text, const char* comment_marks, const Fields& fields,
                      Take take) {
  int number = 0;
  for (absl::string_view line : absl::StrSplit(text, '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line.substr(0, line.find_first_of(comment_marks)));
    if (!line.empty()) take(std::string(line), number);
    if (!fields.status().ok()) return;
  }
}

}  // namespace

Fields ParseXmlFields(const std::filesystem::path& path, const std::string& text) {
  Fields fields(path);
  LineCounter lines(text);
  if (static_cast<size_t>(std::ranges::count(text, '<')) > 2 * kMaxFields) {
    fields.RefuseLine(1, absl::StrFormat("has more than %d fields", kMaxFields));
    return fields;
  }
  // pugixml does not recurse, and expands no entity that a file declares.
  pugi::xml_document document;
  const pugi::xml_parse_result parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (parsed) {
    AddXmlContent(document.document_element(), "", 1, lines, fields);
  } else {
    fields.RefuseLine(lines.LineAt(parsed.offset),
                      std::string("is not valid XML: ") + parsed.description());
  }
  return fields;
}

Fields ParseIniFields(const std::filesystem::path& path, const std::string& text) {
  Fields fields(path);
  std::string section;
  std::string key;
  int repeats = 0;
  ForEachFieldLine(text, "#;", fields, [&](const std::string& line, int number) {
    if (line.starts_with('[') && line.ends_with(']')) {
      section = absl::StrReplaceAll(line.substr(1, line.size() - 2), {{"/", "."}});
      // A stereo pair's file is two whole files in a row.
      if (absl::AsciiStrToLower(section) == "image") section += std::to_string(++repeats);
      fields.Add(section, number);
      key.clear();
    } else if (absl::ascii_isalpha(line.front())) {
      const size_t end = std::min(line.find_first_of("=:+-.0123456789"), line.size());
      key = section + "/" + std::string(absl::StripAsciiWhitespace(line.substr(0, end)));
      fields.Add(key, number);
      fields.AppendWords(key,
                         line.substr(std::min(line.find_first_not_of("=:", end), line.size())));
    } else {
      fields.AppendWords(key, line);
    }
  });
  return fields;
}

Fields ParseAssignments(const std::filesystem::path& path, const std::string& text) {
  Fields fields(path);
  std::string key;
  ForEachFieldLine(text, "#%", fields, [&](std::string line, int number) {
    if (const size_t mark = line.find_first_of(":="); mark != std::string::npos) {
      key = std::string(absl::StripAsciiWhitespace(line.substr(0, mark)));
      fields.Add(key, number);
      line.erase(0, mark + 1);
    }
    if (line.ends_with("...")) line.resize(line.size() - 3);  // Matlab's "goes on below"
    fields.AppendWords(key, line);
  });
  return fields;
}

}  // namespace monoslam
