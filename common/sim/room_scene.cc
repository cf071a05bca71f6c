#include <array>
#include <cmath>
#include <numbers>

#include "common/sim/scene.h"

namespace monoslam::sim {
namespace {

using Eigen::Vector3d;

// The origin is the middle of the floor.
constexpr double kRoomLengthM = 7.6;
constexpr double kRoomWidthM = 6.6;
constexpr double kRoomHeightM = 2.9;
constexpr double kTableHeightM = 0.74;
constexpr double kRoomLapS = 20;

// Stacks cartons, each smaller than the one below.
void AddStack(World& world, Vector3d foot, double side_m, int count, Random& random) {
  for (int i = 0; i < count; ++i, side_m *= 0.8) {
    const Vector3d size = side_m * Vector3d{1, random.Uniform(0.65, 1), random.Uniform(0.55, 1)};
    world.Add(Box{foot, size, random.Uniform(0, 3)}, Carton(), Carton());
    foot.z() += size.z();
  }
}

// Lines a wall with bookcases, cabinets and cartons. Returns where they stand.
std::vector<Box> FurnishWall(World& world, const Panel& wall, Random& random) {
  const Vector3d along = wall.right.normalized();
  const Vector3d inwards(along.y(), -along.x(), 0);
  const double yaw_rad = std::atan2(along.y(), along.x());
  std::vector<Box> pieces;
  int kind = static_cast<int>(random.Bits() % 3);
  for (double at = 0.7; at < wall.right.norm() - 1.3; kind = (kind + 1) % 3) {
    const double width = kind == 2 ? 0.55 : random.Uniform(0.9, 1.2);
    const Vector3d foot = wall.corner + wall.down + along * (at + width / 2);
    Box piece{foot + inwards * 0.6, {width, width, 0}, yaw_rad};
    if (kind == 0) {
      piece = {foot + inwards * 0.2, {width, 0.38, random.Uniform(1.7, 2.2)}, yaw_rad};
      world.Add(piece, Books(), Wood());
    } else if (kind == 1) {
      piece = {foot + inwards * 0.3, {width, 0.55, 0.75}, yaw_rad};
      world.Add(piece, Books(), DeskTop());
      AddStack(world, piece.foot + Vector3d(0, 0, 0.75), 0.33, 1, random);
    } else {
      AddStack(world, piece.foot, width, 3, random);
    }
    pieces.push_back(piece);
    at += width + random.Uniform(0.4, 0.9);
  }
  return pieces;
}

Box AddTable(World& world, Random& random) {
  Box top{{0, 0, kTableHeightM - 0.05}, {1.7, 1.1, 0.05}};
  world.Add(top, Wood(), DeskTop());
  for (const double x : {-1, 1}) {
    for (const double y : {-1, 1}) {
      world.Add(Box{{0.76 * x, 0.46 * y, 0}, {0.07, 0.07, top.foot.z()}}, Wood(), Wood());
    }
  }
  AddStack(world, {-0.52, 0.15, kTableHeightM}, 0.34, 2, random);
  AddStack(world, {0.55, 0.2, kTableHeightM}, 0.26, 3, random);
  AddStack(world, {0.56, -0.32, kTableHeightM}, 0.17, 1, random);
  AddStack(world, {0.1, 0, 0}, 0.5, 1, random);
  return top;
}

// Boards, with a soft shadow under each piece of furniture.
Material ShadowedFloor(const std::vector<Box>& furniture) {
  Material floor = Floor();
  floor.paint = [furniture, boards = floor.paint](Canvas& canvas, Random& random) {
    boards(canvas, random);
    for (const Box& box : furniture) {
      const Area under{kRoomLengthM / 2 + box.foot.x() - box.size.x() / 2,
                       kRoomWidthM / 2 - box.foot.y() - box.size.y() / 2, box.size.x(),
                       box.size.y()};
      canvas.Shape(
          under.Inset(-0.05), 0,
          {.turn_rad = -box.yaw_rad, .corner_radius_m = 0.15, .feather_m = 0.4, .opacity = 0.6});
    }
  };
  return floor;
}

Pose RoundTheTable(double time_s) {
  const double angle = 2 * std::numbers::pi * time_s / kRoomLapS;
  return LookAt({2.15 * std::sin(angle), -1.8 * std::cos(angle), 1.4 + 0.15 * std::sin(3 * angle)},
                {0.25 * std::sin(2 * angle), 0, 0.98});
}

}  // namespace

Scene RoomScene(uint64_t seed) {
  Random random(seed);
  Scene scene;
  scene.world = World(random.Bits());
  const Vector3d x(kRoomLengthM, 0, 0);
  const Vector3d y(0, kRoomWidthM, 0);
  const Vector3d up(0, 0, kRoomHeightM);

  std::vector<Box> furniture = {AddTable(scene.world, random)};
  Vector3d corner = up + (y - x) / 2;
  for (const Vector3d& side : {x, (-y).eval(), (-x).eval(), y}) {
    const Panel wall{corner, side, -up};
    scene.world.Add(wall, PosterWall());
    for (const Box& piece : FurnishWall(scene.world, wall, random)) furniture.push_back(piece);
    corner += side;
  }
  scene.world.Add(Panel{(y - x) / 2, x, -y}, ShadowedFloor(furniture));
  scene.world.Add(Panel{up - (x + y) / 2, x, y}, Wood());

  // Two targets at different depths, so that the beacons are not in one plane.
  scene.world.Add(Box{{0, -0.2, kTableHeightM}, {0.34, 0.1, 0.24}}, Carton(), Carton());
  scene.AddTarget(LookAt({0, -0.252, kTableHeightM + 0.12}, {0, 0, kTableHeightM + 0.12}), 0.21,
                  0.1485);
  scene.world.Add(Box{{0, 0.4, kTableHeightM}, {0.36, 0.1, 0.56}}, Poster(), Carton());
  scene.AddTarget(LookAt({0, 0.348, kTableHeightM + 0.43}, {0, 1, kTableHeightM + 0.43}), 0.21,
                  0.1485);

  scene.path = Shaken(RoundTheTable, 0.012, 0.012, kRoomLapS, random.Bits());
  scene.sensor.calibration = {
      LensModel::kPlumbBob, 640, 480, 480, 480, 322.5, 236.5, {-0.2, 0.06, 0.0004, -0.0003, 0}};
  scene.sensor.exposure_s = 0.008;
  scene.sensor.readout_s = 0.015;
  scene.sensor.noise = 2;
  scene.sensor.gain = [](double time_s) {
    return 1 + 0.08 * std::sin(4 * std::numbers::pi * time_s / kRoomLapS);
  };
  scene.frames = static_cast<int>(kRoomLapS * scene.sensor.frames_per_s);
  scene.noise_seed = random.Bits();
  return scene;
}

Scene TagsScene(uint64_t seed) {
  constexpr double kBoardM = 0.23;
  Scene scene = RoomScene(seed);
  // In the order in which the camera passes them. The first hides no target.
  const std::array<Vector3d, 4> feet = {{{-0.4, -0.53, kTableHeightM},
                                         {0.83, 0, kTableHeightM},
                                         {0.35, 0.53, kTableHeightM},
                                         {-0.83, -0.1, kTableHeightM}}};
  for (int id = 0; id < 4; ++id) {
    const double yaw_rad = id * std::numbers::pi / 2;
    const Vector3d inwards(-std::sin(yaw_rad), std::cos(yaw_rad), 0);
    scene.world.Add(Box{feet[id], {kBoardM, 0.02, kBoardM}, yaw_rad}, Wood(), Wood());
    const Vector3d centre = feet[id] + Vector3d(0, 0, kBoardM / 2) - 0.012 * inwards;
    scene.AddTag({.id = id, .size_m = 0.16, .map_from_tag = LookAt(centre, centre + inwards)});
  }
  return scene;
}

}  // namespace monoslam::sim
