#include "common/formats/yaml_file.h"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace monoslam {
namespace {

// Real files use aliases for a few short lists.
constexpr size_t kMaxAliasedBytes = 100'000;

// Cuts a comment off `line`, and follows the brackets outside quotes. yaml-cpp reads a bracket's
// whole content ahead of its first event, so the limits on that are checked before it runs.
void ScanYamlLine(std::string& line, int number, int& depth, size_t& entries, Fields& fields) {
  char quote = 0;
  for (size_t i = 0; i < line.size(); ++i) {
    const char c = line[i];
    const bool starts_word = i == 0 || std::string_view(" ,:[{").find(line[i - 1]) != line.npos;
    if (quote != 0) {
      if (c == '\\' && quote == '"') ++i;
      if (c == quote) quote = 0;
    } else if ((c == '"' || c == '\'') && starts_word) {
      quote = c;
    } else if ((c == '#' && (i == 0 || line[i - 1] == ' ')) ||
               (c == '/' && line[i + 1] == '/' && (i == 0 || (depth > 0 && starts_word)))) {
      line.resize(i);
    } else if (c == '[' || c == '{') {
      if (!fields.CheckDepth(++depth, number)) return;
    } else if (c == ']' || c == '}') {
      depth = std::max(depth - 1, 0);
    }
  }
  // Counted inside quotes too, so that this bound holds where the loop above misjudges one.
  entries += 1 + std::ranges::count_if(line, [](char c) {
               return std::string_view(",:[]{}&*!?#'\"").find(c) != std::string_view::npos;
             });
  if (entries > kMaxFieldValues) {
    fields.RefuseLine(number,
                      absl::StrFormat("has more than %d values, lines and marks", kMaxFieldValues));
  }
}

// What a tab stands for in a file that mixes tabs and blanks.
size_t IndentWidth(const std::string& text) {
  const size_t line = text.find("\n  ");
  if (line == std::string::npos) return 2;
  return std::min<size_t>(text.find_first_not_of(' ', line + 1) - line - 1, 4);
}

// YAML forbids tabs as indentation, "key:value" and "// comments", but editors insert the first,
// and OpenCV takes the others.
std::string StandardYaml(const std::string& text, Fields& fields) {
  const std::string tab(IndentWidth(text), ' ');
  std::string yaml;
  int number = 0;
  int depth = 0;
  size_t entries = 0;
  for (const absl::string_view original : absl::StrSplit(text, '\n')) {
    std::string line = absl::StrReplaceAll(original, {{"\t", tab}});
    ScanYamlLine(line, ++number, depth, entries, fields);
    if (!fields.status().ok()) return "";
    const auto after_key = std::ranges::find_if_not(
        line, [](char c) { return absl::ascii_isalnum(c) || c == ' ' || c == '_' || c == '.'; });
    if (after_key != line.end() && *after_key == ':') line.insert(after_key + 1, ' ');
    yaml.append(line).push_back('\n');
  }
  return yaml;
}

// Turns the parser's events into fields as they come, so that no limit is noticed late.
class YamlFieldWriter : public YAML::EventHandler {
 public:
  struct Refused {};

  explicit YamlFieldWriter(Fields& fields) : fields_(fields) {}

  void OnDocumentStart(const YAML::Mark&) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    Take({Kind::kNull, mark.line + 1, ""}, anchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                const std::string& value) override {
    Take({Kind::kScalar, mark.line + 1, value}, anchor);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value) override {
    Take({Kind::kList, mark.line + 1, ""}, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string&, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value) override {
    Take({Kind::kMap, mark.line + 1, ""}, anchor);
  }
  void OnSequenceEnd() override { Take({Kind::kEnd, 0, ""}); }
  void OnMapEnd() override { Take({Kind::kEnd, 0, ""}); }

  // Plays the anchor's events again. One that holds itself never ends, and so meets a limit.
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const size_t depth = open_.size();
    size_t next = anchors_.at(anchor);
    do {
      aliased_bytes_ += events_[next].text.size() + 1;
      if (aliased_bytes_ > kMaxAliasedBytes) {
        fields_.RefuseLine(
            mark.line + 1,
            absl::StrFormat("its aliases expand to more than %d bytes", kMaxAliasedBytes));
      }
      Take(events_[next++]);
    } while (open_.size() > depth);
  }

 private:
  enum class Kind { kNull, kScalar, kList, kMap, kEnd };
  struct Event {
    Kind kind;
    int line;
    std::string text;
  };
  struct Container {
    bool is_map;
    std::string key;
    bool awaits_value = false;
    std::string member = {};
    int member_line = 0;
    int maps = 0;
  };

  void Take(Event event, YAML::anchor_t anchor = YAML::NullAnchor) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = events_.size();
    if (event.kind == Kind::kEnd) {
      open_.pop_back();
    } else {
      Write(event);
    }
    if (!anchors_.empty()) events_.push_back(std::move(event));
    if (++count_ > 2 * kMaxFieldValues) fields_.RefuseLine(1, "has too many values");
    if (!fields_.status().ok()) throw Refused();
  }

  void Write(const Event& event) {
    const bool opens = event.kind == Kind::kList || event.kind == Kind::kMap;
    std::string key;
    if (!open_.empty()) {
      Container& parent = open_.back();
      const std::string prefix = parent.key.empty() ? "" : parent.key + "/";
      key = parent.key;
      if (parent.is_map) {
        parent.awaits_value = !parent.awaits_value;
        if (parent.awaits_value) {
          if (opens) fields_.RefuseLine(event.line, "expected \"key: value\"");
          parent.member = event.text;
          parent.member_line = event.line;
          return;
        }
        key = prefix + parent.member;
        if (event.kind == Kind::kNull) {
          fields_.AddBare(key, parent.member_line);
        } else {
          fields_.Add(key, parent.member_line);
        }
      } else if (event.kind == Kind::kMap) {
        key = prefix + std::to_string(parent.maps++);
        fields_.Add(key, event.line);
      } else if (event.kind == Kind::kNull) {
        fields_.Append(key, "");
      }
    }
    if (event.kind == Kind::kScalar) fields_.Append(key, event.text);
    if (opens) open_.push_back({event.kind == Kind::kMap, std::move(key)});
    fields_.CheckDepth(static_cast<int>(open_.size()), event.line);
  }

  Fields& fields_;
  std::vector<Container> open_;
  std::vector<Event> events_;  // from the first anchor on
  std::map<YAML::anchor_t, size_t> anchors_;
  size_t aliased_bytes_ = 0;
  size_t count_ = 0;
};

}  // namespace

YamlFile::YamlFile(std::filesystem::path path, const std::string& text) : Fields(std::move(path)) {
  std::istringstream yaml(StandardYaml(text, *this));
  YamlFieldWriter writer(*this);
  try {
    YAML::Parser(yaml).HandleNextDocument(writer);
  } catch (const YamlFieldWriter::Refused&) {
    // status() has the cause.
  } catch (const YAML::Exception& error) {
    RefuseLine(error.mark.line + 1, "is not valid YAML or JSON: " + error.msg);
  }
}

}  // namespace monoslam
