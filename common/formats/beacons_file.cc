#include "common/formats/beacons_file.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/formats/file.h"
#include "common/formats/yaml_file.h"
#include "common/geometry/beacon_check.h"
#include "common/geometry/pose_numbers.h"

namespace monoslam {
namespace {

// The keys of a list's entries, each ending in a slash.
std::vector<std::string> BeaconEntries(Fields& file, const std::string& list,
                                       const std::vector<std::string>& keys) {
  if (!file.Has(list)) return {};
  std::vector<std::string> entries;
  while (file.Has(absl::StrCat(list, "/", entries.size()))) {
    entries.push_back(absl::StrCat(list, "/", entries.size(), "/"));
    file.RefuseOtherMembers(entries.back(), keys);
  }
  if (file.HasValues(list) || file.Members(list + "/").size() != entries.size()) {
    file.Refuse(list, absl::StrCat("expected a list, with each entry as \"- {", keys[0], ": ..., ",
                                   keys[1], ": ...}\""));
  }
  return entries;
}

BeaconTag ReadBeaconTag(Fields& file, const std::string& entry) {
  BeaconTag tag;
  if (const double id = file.Number(entry + "id");
      id >= 0 && id < kTagIds && id == std::floor(id)) {
    tag.id = static_cast<int>(id);
  } else {
    file.Refuse(entry + "id", absl::StrFormat("expected a whole number from 0 to %d", kTagIds - 1));
  }
  tag.size_m = file.Number(entry + "size_m");
  const std::string position = entry + "position_m";
  const std::string quaternion = entry + "quaternion_xyzw";
  if (file.Has(position) != file.Has(quaternion)) {
    file.Refuse(file.Has(position) ? position : quaternion,
                "a tag takes both position_m and quaternion_xyzw, or neither");
  } else if (file.Has(position)) {
    std::vector<double> numbers = file.Numbers(position, 3);
    for (const double number : file.Numbers(quaternion, 4)) numbers.push_back(number);
    const absl::StatusOr<Pose> pose = PoseOfNumbers(std::span(numbers).first<7>());
    if (pose.ok()) {
      tag.map_from_tag = *pose;
    } else {
      file.Refuse(entry.substr(0, entry.size() - 1), std::string(pose.status().message()));
    }
  }
  return tag;
}

}  // namespace

absl::StatusOr<Beacons> ReadBeacons(const std::filesystem::path& path) {
  const absl::StatusOr<std::string> text = ReadTextFile(path);
  if (!text.ok()) return text.status();
  YamlFile file(path, *text);
  file.RefuseOtherMembers("", {"points", "tags"});
  Beacons beacons;
  for (const std::string& entry : BeaconEntries(file, "points", {"pixel", "position_m"})) {
    beacons.points.push_back({Eigen::Vector2d(file.Numbers(entry + "pixel", 2).data()),
                              Eigen::Vector3d(file.Numbers(entry + "position_m", 3).data())});
  }
  for (const std::string& entry :
       BeaconEntries(file, "tags", {"id", "size_m", "position_m", "quaternion_xyzw"})) {
    beacons.tags.push_back(ReadBeaconTag(file, entry));
  }
  if (!file.status().ok()) return file.status();
  if (beacons.empty()) return FileError(path, "lists no beacon under \"points:\" or \"tags:\"");
  return beacons;
}

}  // namespace monoslam
