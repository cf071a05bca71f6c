#include "common/sim/scene.h"

#include <array>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace monoslam::sim {
namespace {

constexpr std::array<std::pair<std::string_view, Scene (*)(uint64_t)>, 2> kScenes = {{
    {"room", RoomScene},
    {"street", StreetScene},
}};

}  // namespace

void Scene::AddTarget(const Pose& world_from_target, double width_m, double height_m) {
  const double margin_m = height_m / 4;
  world.Add(Panel::At(world_from_target, width_m + 2 * margin_m, height_m + 2 * margin_m),
            Target(margin_m));
  const auto [corner, right, down] = Panel::At(world_from_target, width_m, height_m);
  beacons_in_world.insert(beacons_in_world.end(),
                          {corner, corner + right, corner + right + down, corner + down});
}

std::vector<std::string> SceneNames() {
  std::vector<std::string> names;
  names.reserve(kScenes.size());
  for (const auto& [name, make] : kScenes) names.emplace_back(name);
  return names;
}

absl::StatusOr<Scene> NamedScene(std::string_view name, uint64_t seed) {
  for (const auto& [known, make] : kScenes) {
    if (known == name) return make(seed);
  }
  return absl::InvalidArgumentError(
      absl::StrCat("There is no scene '", std::string(name),
                   "'. Choose from: ", absl::StrJoin(SceneNames(), ", "), "."));
}

}  // namespace monoslam::sim
