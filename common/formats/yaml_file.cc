#include "common/formats/yaml_file.h"

#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/yaml.h>

#include <set>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "common/formats/file.h"
#include "common/formats/number.h"

namespace monoslam {

YamlFile::YamlFile(std::filesystem::path path, const std::string& text) : path_(std::move(path)) {
  try {
    // YAML forbids tabs as indentation, but editors insert them. Aliases are shared, not expanded.
    root_ = std::make_unique<YAML::Node>(YAML::Load(absl::StrReplaceAll(text, {{"\t", "  "}})));
  } catch (const YAML::DeepRecursion& error) {
    status_ = FileError(path_, error.mark.line + 1, "is nested too deeply");
  } catch (const YAML::Exception& error) {
    status_ = FileError(path_, error.mark.line + 1, "is not valid YAML: " + error.msg);
  }
  if (!root_ || !root_->IsMap()) {
    status_.Update(FileError(path_, "expected lines of \"key: value\""));
    root_ = std::make_unique<YAML::Node>(YAML::NodeType::Map);
  }
  std::set<std::string> keys;
  for (const auto& field : *root_) {
    const std::string& key = field.first.Scalar();
    if (!keys.insert(key).second) Refuse(key, "is given twice");
  }
}

YamlFile::~YamlFile() = default;

YAML::Node YamlFile::Field(const std::string& key) const {
  const YAML::Node node = (*root_)[key];
  return node ? node : YAML::Node();
}

bool YamlFile::Has(const std::string& key) const { return !Field(key).IsNull(); }

std::string YamlFile::Text(const std::string& key) {
  const YAML::Node node = Field(key);
  if (!node.IsScalar()) Refuse(key, "expected one value");
  return node.Scalar();
}

double YamlFile::ToNumber(const std::string& key, const YAML::Node& node) {
  const std::optional<double> number = ParseNumber(node.Scalar());
  if (!number) Refuse(key, NotANumber(node.Scalar()));
  return number.value_or(0);
}

double YamlFile::Number(const std::string& key) { return ToNumber(key, Field(key)); }

std::vector<double> YamlFile::Numbers(const std::string& key) {
  const YAML::Node field = Field(key);
  const YAML::Node list = field.IsMap() && field["data"] ? field["data"] : field;
  std::vector<double> numbers;
  if (!list.IsSequence()) {
    Refuse(key, "expected a list such as [1, 0.5, 2]");
    return numbers;
  }
  for (const YAML::Node& entry : list) numbers.push_back(ToNumber(key, entry));
  return numbers;
}

std::vector<double> YamlFile::Numbers(const std::string& key, size_t count) {
  std::vector<double> numbers = Numbers(key);
  if (numbers.size() != count) {
    Refuse(key, absl::StrFormat("expected %d numbers, found %d", count, numbers.size()));
  }
  numbers.resize(count);
  return numbers;
}

void YamlFile::Refuse(const std::string& key, const std::string& problem) {
  status_.Update(Has(key) ? FileError(path_, Field(key).Mark().line + 1, key + ": " + problem)
                          : FileError(path_, key + " is missing"));
}

}  // namespace monoslam
