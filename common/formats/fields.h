#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"

namespace monoslam {

inline constexpr int kMaxFieldDepth = 32;
inline constexpr size_t kMaxFields = 100'000;
inline constexpr size_t kMaxFieldValues = 500'000;

// The named values of a file, whatever its syntax. A nested field's key is a path, such as
// "cam0/resolution". Case, blanks and underscores in keys do not count, so "camera_matrix" also
// finds "cameraMatrix". The first mistake is kept in status() and later reads give zeros, so that a
// format's reader can list its fields and check once.
class Fields {
 public:
  explicit Fields(std::filesystem::path path) : path_(std::move(path)) {}

  bool Has(const std::string& key) const { return Find(key) != nullptr; }
  std::string Text(const std::string& key);
  double Number(const std::string& key);

  // A list, the rows of a list of lists, or the `data` of a matrix.
  std::vector<double> Numbers(const std::string& key);
  std::vector<double> Numbers(const std::string& key, size_t count);

  // The names of the top-level fields that hold a field `member`, in the file's order.
  std::vector<std::string> SectionsWith(const std::string& member) const;

  // The keys directly below `prefix`, which is empty or ends in a slash.
  std::vector<std::string> Members(const std::string& prefix) const;
  // Whether the field holds values of its own, beside any fields.
  bool HasValues(const std::string& key) const { return Has(key) && !Find(key)->values.empty(); }

  // Refuses any key directly below `prefix` that is not one of `known`.
  void RefuseOtherMembers(const std::string& prefix, const std::vector<std::string>& known);
  // Records that the field `key` is wrong.
  void Refuse(const std::string& key, const std::string& problem);

  const absl::Status& status() const { return status_; }

  // For parsers, which stop once status() is an error. Add takes a field that holds other fields
  // too. Append gives one more value to a field that was added.
  void Add(const std::string& key, int line);
  // A key without a value. It counts as missing, but for RefuseOtherMembers.
  void AddBare(const std::string& key, int line);
  void Append(const std::string& key, std::string_view value);
  // Takes values between blanks, commas, semicolons and brackets.
  void AppendWords(const std::string& key, std::string_view text);
  void RefuseLine(int line, const std::string& problem);
  // Whether `depth` is within the limit. Records the mistake if not.
  bool CheckDepth(int depth, int line);

 private:
  struct Field {
    std::string key;  // as the file spells it
    int line = 0;
    int repeated_on_line = 0;
    std::vector<std::string> values;
  };

  const Field* Find(const std::string& key) const;
  const std::vector<std::string>& Values(const std::string& key);

  std::filesystem::path path_;
  std::vector<Field> fields_;
  std::map<std::string, size_t> index_;
  std::multimap<std::string, Field> bare_by_prefix_;
  size_t values_ = 0;
  absl::Status status_;
};

}  // namespace monoslam
