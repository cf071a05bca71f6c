#include "common/formats/fields.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/formats/file.h"
#include "common/formats/number.h"

namespace monoslam {
namespace {

constexpr size_t kMaxKeyBytes = 256;

std::string FoldedKey(std::string key) {
  std::erase_if(key, [](char c) { return c == '_' || c == ' '; });
  absl::AsciiStrToLower(&key);
  return key;
}

}  // namespace

const Fields::Field* Fields::Find(const std::string& key) const {
  const auto found = index_.find(FoldedKey(key));
  return found == index_.end() ? nullptr : &fields_[found->second];
}

const std::vector<std::string>& Fields::Values(const std::string& key) {
  static const std::vector<std::string> kNone;
  const Field* field = Find(key);
  if (field == nullptr) {
    Refuse(key, "is missing");
    return kNone;
  }
  if (field->repeated_on_line > 0) {
    Refuse(key, absl::StrFormat("is given twice, here and on line %d", field->repeated_on_line));
  }
  return Has(key + "/data") ? Values(key + "/data") : field->values;
}

std::string Fields::Text(const std::string& key) {
  const std::vector<std::string>& values = Values(key);
  if (values.size() == 1) return values.front();
  Refuse(key, absl::StrFormat("expected one value, found %d", values.size()));
  return "";
}

double Fields::Number(const std::string& key) { return Numbers(key, 1).front(); }

std::vector<double> Fields::Numbers(const std::string& key) {
  std::vector<double> numbers;
  for (const std::string& value : Values(key)) {
    const std::optional<double> number = ParseNumber(value);
    if (!number && status_.ok()) Refuse(key, NotANumber(value));
    numbers.push_back(number.value_or(0));
  }
  return numbers;
}

std::vector<double> Fields::Numbers(const std::string& key, size_t count) {
  std::vector<double> numbers = Numbers(key);
  if (numbers.size() != count) {
    Refuse(key,
           absl::StrFormat("expected %d number%s, found %d%s", count, count == 1 ? "" : "s",
                           numbers.size(),
                           numbers.size() > count ? ". Decimals take a point, not a comma" : ""));
  }
  numbers.resize(count);
  return numbers;
}

std::vector<std::string> Fields::SectionsWith(const std::string& member) const {
  std::vector<std::string> names;
  for (const Field& field : fields_) {
    if (field.key.find('/') == std::string::npos && Has(field.key + "/" + member)) {
      names.push_back(field.key);
    }
  }
  return names;
}

std::vector<std::string> Fields::Members(const std::string& prefix) const {
  const std::string folded = FoldedKey(prefix);
  std::vector<std::string> keys;
  for (auto entry = index_.lower_bound(folded);
       entry != index_.end() && entry->first.starts_with(folded); ++entry) {
    if (entry->first.find('/', folded.size()) == std::string::npos) {
      keys.push_back(fields_[entry->second].key);
    }
  }
  return keys;
}

void Fields::RefuseOtherMembers(const std::string& prefix, const std::vector<std::string>& known) {
  for (const std::string& key : Members(prefix)) {
    const auto names_it = [&](const std::string& name) { return Find(prefix + name) == Find(key); };
    if (std::ranges::none_of(known, names_it)) {
      return Refuse(key, "is not a known key. Use " + absl::StrJoin(known, ", "));
    }
  }
  // In braces, "size: 1,5" ends in the bare key "5", and "size:1" is one.
  const auto [begin, end] = bare_by_prefix_.equal_range(FoldedKey(prefix));
  for (auto entry = begin; entry != end; ++entry) {
    const Field& bare = entry->second;
    if (std::ranges::count(known, FoldedKey(bare.key), FoldedKey) > 0) continue;
    return RefuseLine(bare.line,
                      absl::StrFormat("\"%s\" is not a known key. Decimals take a point, not a "
                                      "comma, and a colon takes a blank after it",
                                      absl::Utf8SafeCHexEscape(bare.key)));
  }
}

void Fields::Refuse(const std::string& key, const std::string& problem) {
  if (const Field* field = Find(key)) {
    const Field* data = Find(key + "/data");
    RefuseLine((data ? data : field)->line, absl::Utf8SafeCHexEscape(field->key) + ": " + problem);
  } else {
    status_.Update(FileError(path_, absl::Utf8SafeCHexEscape(key) + " is missing"));
  }
}

void Fields::Add(const std::string& key, int line) {
  if (key.size() > kMaxKeyBytes) {
    RefuseLine(line, absl::StrFormat("has a name of more than %d bytes", kMaxKeyBytes));
  } else if (fields_.size() == kMaxFields) {
    RefuseLine(line, absl::StrFormat("has more than %d fields", kMaxFields));
  } else if (const auto [entry, added] = index_.emplace(FoldedKey(key), fields_.size()); added) {
    fields_.push_back({key, line, 0, {}});
  } else {
    fields_[entry->second].repeated_on_line = line;
  }
}

void Fields::AddBare(const std::string& key, int line) {
  if (key.size() > kMaxKeyBytes || bare_by_prefix_.size() == kMaxFields) return;
  const size_t name = key.rfind('/') + 1;
  bare_by_prefix_.emplace(FoldedKey(key.substr(0, name)), Field{key.substr(name), line, 0, {}});
}

void Fields::Append(const std::string& key, std::string_view value) {
  const auto found = index_.find(FoldedKey(key));
  if (!status_.ok() || found == index_.end()) return;
  Field& field = fields_[found->second];
  if (++values_ > kMaxFieldValues) {
    RefuseLine(field.line, absl::StrFormat("has more than %d values", kMaxFieldValues));
  }
  field.values.emplace_back(value);
}

void Fields::AppendWords(const std::string& key, std::string_view text) {
  for (const absl::string_view word :
       absl::StrSplit(absl::string_view(text.data(), text.size()), absl::ByAnyChar(" \t\n,;[]\""),
                      absl::SkipEmpty())) {
    if (!status_.ok()) return;
    Append(key, {word.data(), word.size()});
  }
}

void Fields::RefuseLine(int line, const std::string& problem) {
  status_.Update(FileError(path_, line, problem));
}

bool Fields::CheckDepth(int depth, int line) {
  if (depth <= kMaxFieldDepth) return true;
  RefuseLine(line, absl::StrFormat("is nested too deeply; the limit is %d levels", kMaxFieldDepth));
  return false;
}

}  // namespace monoslam
