#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/geometry/rotation.h"
#include "common/sim/scene.h"

namespace monoslam::sim {
namespace {

using Eigen::Vector3d;

// The centre lines of four streets make a square about the origin. Each street is laid out as the
// southern one, which runs along +x, and then turned into place.
constexpr double kHalfBlockM = 36;
constexpr double kHalfStreetM = 7.5;
constexpr double kPavementM = 2.4;
constexpr double kBendRadiusM = 12;
constexpr double kQuarterTurn = std::numbers::pi / 2;
constexpr double kStraightM = 2 * (kHalfBlockM - kBendRadiusM);
constexpr double kQuarterLapM = kStraightM + kQuarterTurn * kBendRadiusM;
constexpr double kStreetLapS = 36;

// Builds one street, in metres along it from its middle and to the left of its centre line.
class StreetBuilder {
 public:
  StreetBuilder(World& world, int quarter, Random& random)
      : world_(world),
        random_(random),
        yaw_rad_(quarter * kQuarterTurn),
        turn_(ExpRotation({0, 0, yaw_rad_})) {}

  void Build() {
    // Each street paves the corner at its end.
    world_.Add(
        Panel{Place(kHalfStreetM - kHalfBlockM, kHalfStreetM, 0),
              turn_.col(0) * 2 * (kHalfBlockM - kHalfStreetM), turn_.col(1) * -2 * kHalfStreetM},
        Road(kPavementM));
    world_.Add(Panel{Place(kHalfBlockM - kHalfStreetM, kHalfStreetM, 0),
                     turn_.col(0) * 2 * kHalfStreetM, turn_.col(1) * -2 * kHalfStreetM},
               Road(0));
    for (const int side : {-1, 1}) {
      AddHouses(side);
      AddKerbside(side);
    }
  }

 private:
  Vector3d Place(double along, double left, double up) const {
    return turn_ * Vector3d(along, left - kHalfBlockM, up);
  }

  void AddHouses(int side) {
    constexpr double kDepthM = 8;
    const double reach = kHalfBlockM - side * kHalfStreetM;
    // Inside the block, the next street's first house takes the corner.
    const double end = side > 0 ? reach - kDepthM : reach;
    for (double along = -reach; along < end;) {
      double width = random_.Uniform(7, 12);
      if (along + width > end - 5) width = end - along + 1e-3;
      const double left = side * (kHalfStreetM + kDepthM / 2 - random_.Uniform(0, 1));
      world_.Add(Box{Place(along + width / 2, left, 0),
                     {width, kDepthM, random_.Uniform(7, 16)},
                     yaw_rad_},
                 Facade(), Facade());
      along += width;
    }
  }

  void AddKerbside(int side) {
    Material sign = Poster();
    sign.texels_per_m = 100;
    for (double along = random_.Uniform(-20, -14); along < 22; along += random_.Uniform(7, 12)) {
      if (random_.Chance(0.55)) {
        world_.Add(Box{Place(along, side * 4, 0), {4.4, 1.8, random_.Uniform(1.6, 2.1)}, yaw_rad_},
                   Vehicle(), Vehicle());
      } else {
        world_.Add(Box{Place(along, side * 5.3, 0), {0.1, 0.1, 2.2}, yaw_rad_}, Wood(), Wood());
        world_.Add(Box{Place(along, side * 5.3, 2.2), {0.12, 1, 1.3}, yaw_rad_}, sign, Wood());
      }
    }
  }

  World& world_;
  Random& random_;
  double yaw_rad_;
  Eigen::Matrix3d turn_;
};

Vector3d PointOnLap(double distance_m) {
  const double quarter = std::floor(distance_m / kQuarterLapM);
  const double along = distance_m - quarter * kQuarterLapM;
  const double bend = std::max(0.0, along - kStraightM) / kBendRadiusM;
  return ExpRotation({0, 0, quarter * kQuarterTurn}) *
         Vector3d(std::min(along, kStraightM) - kStraightM / 2 + kBendRadiusM * std::sin(bend),
                  kBendRadiusM * (1 - std::cos(bend)) - kHalfBlockM, 1.6);
}

Pose RoundTheBlock(double time_s) {
  const double distance_m = 2 + 4 * kQuarterLapM * time_s / kStreetLapS;
  // Like a car between its axles, so that the rate of turn has no jumps.
  const Vector3d front = PointOnLap(distance_m + 2);
  return LookAt((PointOnLap(distance_m - 2) + front) / 2, front);
}

}  // namespace

Scene StreetScene(uint64_t seed) {
  Random random(seed);
  Scene scene;
  scene.world = World(random.Bits());
  for (int quarter = 0; quarter < 4; ++quarter) StreetBuilder(scene.world, quarter, random).Build();
  for (const auto& [ahead, right] : {std::pair(6.0, -2.4), std::pair(9.0, 2.2)}) {
    const Pose world_from_target = RoundTheBlock(0) * Pose{.translation = {right, 0, ahead}};
    scene.AddTarget(world_from_target, 0.8, 0.6);
    const Vector3d foot = world_from_target * Vector3d(0, 1.6, 0.05);
    scene.world.Add(Box{foot, {0.08, 0.08, 1.6}}, Wood(), Wood());
  }

  scene.path = Shaken(RoundTheBlock, 0.01, 0.003, kStreetLapS, random.Bits());
  scene.sensor.calibration = {LensModel::kRadial, 640, 360, 400, 400, 317.5, 182.5, {-0.12, 0.02}};
  scene.sensor.frames_per_s = 10;
  scene.sensor.exposure_s = 0.002;
  scene.sensor.noise = 2;
  scene.frames = static_cast<int>(kStreetLapS * scene.sensor.frames_per_s);
  scene.noise_seed = random.Bits();
  return scene;
}

}  // namespace monoslam::sim
