#include <yaml-cpp/yaml.h>

#include <set>

#include "absl/strings/str_cat.h"
#include "common/formats/file.h"
#include "server/service/config.h"

namespace monoslam {
namespace {

// Mistakes are thrown as yaml-cpp throws its own, so that each gets its line in one place.
[[noreturn]] void RefuseNode(const YAML::Node& node, const std::string& problem) {
  throw YAML::Exception(node.Mark(), problem);
}

void ForEachEntry(const YAML::Node& map,
                  const std::function<void(const YAML::Node&, const YAML::Node&)>& visit) {
  if (map.IsNull()) return;
  if (!map.IsMap()) RefuseNode(map, "expected lines of the form `key: value`.");
  std::set<std::string> seen;
  for (const auto& entry : map) {
    if (!seen.insert(entry.first.Scalar()).second) {
      RefuseNode(entry.first, absl::StrCat(entry.first.Scalar(), " is set twice. Remove one."));
    }
    visit(entry.first, entry.second);
  }
}

std::string SingleValue(const YAML::Node& key, const YAML::Node& value) {
  if (!value.IsScalar()) RefuseNode(key, absl::StrCat(key.Scalar(), " needs a single value."));
  return value.Scalar();
}

void ReadConfigEntry(const YAML::Node& key, const YAML::Node& value, ServerConfig& config) {
  if (key.Scalar() == "options") {
    ForEachEntry(value, [&](const YAML::Node& option, const YAML::Node& option_value) {
      config.options[option.Scalar()] = SingleValue(option, option_value);
    });
    return;
  }
  std::string known;
  for (const ServerSetting& setting : ServerSettings()) {
    absl::StrAppend(&known, setting.key, ", ");
    if (setting.key != key.Scalar()) continue;
    const absl::Status status = setting.Set(SingleValue(key, value), config);
    if (!status.ok()) RefuseNode(key, absl::StrCat(setting.key, " ", status.message()));
    return;
  }
  RefuseNode(key, absl::StrCat("unknown key \"", key.Scalar(), "\". The keys are ", known,
                               "and options."));
}

}  // namespace

absl::Status ReadServerConfig(const std::filesystem::path& path, ServerConfig& config) {
  const absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return text.status();
  try {
    bool found_settings = false;
    for (const YAML::Node& document : YAML::LoadAll(*text)) {
      if (document.IsNull()) continue;
      if (found_settings) RefuseNode(document, "a second document begins. Remove the `---`.");
      found_settings = true;
      ForEachEntry(document, [&](const YAML::Node& key, const YAML::Node& value) {
        ReadConfigEntry(key, value, config);
      });
    }
  } catch (const YAML::ParserException& error) {
    const bool has_tabs = text->find('\t') != std::string::npos;
    return FileError(path, error.mark.line + 1,
                     absl::StrCat("this is not valid YAML (", error.msg, ").",
                                  has_tabs ? " Indent with spaces, not tabs." : ""));
  } catch (const YAML::Exception& error) {
    return FileError(path, error.mark.line + 1, error.msg);
  }
  return absl::OkStatus();
}

}  // namespace monoslam
