#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace YAML {
class Node;
}

namespace monoslam {

// The top-level fields of a YAML file. The first mistake is kept in status() and later reads give
// zeros, so that a format's reader can list its fields and check once.
class YamlFile {
 public:
  YamlFile(std::filesystem::path path, const std::string& text);
  ~YamlFile();

  bool Has(const std::string& key) const;
  std::string Text(const std::string& key);
  double Number(const std::string& key);

  // A list, or the `data` of a matrix.
  std::vector<double> Numbers(const std::string& key);
  std::vector<double> Numbers(const std::string& key, size_t count);

  // Records that the field `key` is wrong.
  void Refuse(const std::string& key, const std::string& problem);

  const absl::Status& status() const { return status_; }

 private:
  YAML::Node Field(const std::string& key) const;
  double ToNumber(const std::string& key, const YAML::Node& node);

  std::filesystem::path path_;
  std::unique_ptr<const YAML::Node> root_;
  absl::Status status_;
};

}  // namespace monoslam
