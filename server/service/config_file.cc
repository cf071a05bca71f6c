#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <set>
#include <sstream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/formats/file.h"
#include "server/service/config.h"

namespace monoslam {
namespace {

// Mistakes are thrown as yaml-cpp throws its own, so that each gets its line in one place.
[[noreturn]] void RefuseNode(const YAML::Node& node, const std::string& problem) {
  throw YAML::Exception(node.Mark(), problem);
}

// At a stray comma yaml-cpp finds one empty document after another, until memory runs out.
class ProgressCheck : public YAML::EventHandler {
 public:
  void OnDocumentStart(const YAML::Mark& mark) override {
    if (std::exchange(position_, mark.pos) == mark.pos) {
      throw YAML::ParserException(mark, "a stray character, such as a comma");
    }
  }
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark&, YAML::anchor_t) override {}
  void OnAlias(const YAML::Mark&, YAML::anchor_t) override {}
  void OnScalar(const YAML::Mark&, const std::string&, YAML::anchor_t,
                const std::string&) override {}
  void OnSequenceStart(const YAML::Mark&, const std::string&, YAML::anchor_t,
                       YAML::EmitterStyle::value) override {}
  void OnSequenceEnd() override {}
  void OnMapStart(const YAML::Mark&, const std::string&, YAML::anchor_t,
                  YAML::EmitterStyle::value) override {}
  void OnMapEnd() override {}

 private:
  int position_ = -1;
};

std::vector<YAML::Node> LoadDocuments(const std::string& text) {
  std::istringstream stream(text);
  YAML::Parser parser(stream);
  for (ProgressCheck check; parser.HandleNextDocument(check);) continue;
  return YAML::LoadAll(text);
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
    for (const YAML::Node& document : LoadDocuments(*text)) {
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
