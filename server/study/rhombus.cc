#include "server/study/rhombus.h"

#include <numbers>

#include "server/study/sampling.h"

namespace monoslam::study {
namespace {

constexpr double kDegree = std::numbers::pi / 180;
constexpr double kDisparityVariance = 74;
// With the pixels' noise in the state, this covers the error of linearising the rectification.
constexpr double kColouredFloor = 0.01;

// The truth of one step, and what the sensors make of it.
struct Sighting {
  Sighting(int step, sim::Random& random)
      : truth(RhombusState(step * kStepS)),
        pixels(std::sqrt(kPixelVariance) * Normal(kMaxBeacons + 1, 1, random)),
        disparity_noise(std::sqrt(kDisparityVariance) * Normal(kMaxBeacons + 1, 1, random)) {
    for (int i = 0; i <= kMaxBeacons; ++i) pixels(i) += PlanarProjection(truth, i).value;
  }

  PlanarState truth;
  Eigen::VectorXd pixels;
  Eigen::VectorXd disparity_noise;
};

void SetRow(int row, double measured, double variance, const Linearized& model, Measurements& m) {
  m.residuals(row) = measured - model.value;
  m.variances(row) = variance;
  m.by_current.row(row).head<kPlanarSize>() = model.by_current;
  m.by_previous.row(row).head<kPlanarSize>() = model.by_previous;
}

// A row for each point's pixel, and then one for each disparity.
Measurements MeasurePlane(const RhombusSetup& setup, const SmallFilter& filter, const Sighting& now,
                          const Sighting& then) {
  const int points = setup.beacons + 1;
  const int rows = setup.noise == DisparityNoise::kNone ? points : 2 * points;
  const Eigen::MatrixXd zero = Eigen::MatrixXd::Zero(rows, filter.mean().rows());
  Measurements m{Eigen::MatrixXd(rows, 1), Eigen::VectorXd(rows), zero, zero};
  const PlanarState x = filter.mean().topRows<kPlanarSize>();
  const PlanarState previous = filter.previous_mean().topRows<kPlanarSize>();

  for (int i = 0; i < points; ++i) {
    SetRow(i, now.pixels(i), kPixelVariance, PlanarProjection(x, i), m);
    if (setup.noise == DisparityNoise::kNone) continue;
    const int row = points + i;
    const Linearized model = PlanarDisparity(x, previous, i);
    if (setup.noise == DisparityNoise::kIndependent) {
      SetRow(row, PlanarDisparity(now.truth, then.truth, i).value + now.disparity_noise(i),
             kDisparityVariance, model, m);
      continue;
    }
    const auto [value, by_now, by_then] =
        Rectify(now.pixels(i), then.pixels(i), setup.true_poses ? now.truth : x,
                setup.true_poses ? then.truth : previous);
    if (setup.noise == DisparityNoise::kWhite) {
      SetRow(row, value, kPixelVariance * (by_now * by_now + by_then * by_then), model, m);
      continue;
    }
    const int noise = kPlanarSize + i;
    SetRow(row, value - by_then * filter.previous_mean()(noise), kColouredFloor, model, m);
    m.by_current(row, noise) = by_now;
    m.by_previous(row, noise) = by_then;
    m.by_current(i, noise) = 1;
    m.variances(i) = 0;
  }
  return m;
}

RhombusStep ScoreStep(const SmallFilter& filter, const PlanarState& truth) {
  const Eigen::MatrixXd p = filter.covariance();
  const std::array<int, 2> xy = {kPlanarX, kPlanarY};
  const Eigen::MatrixXd marginal = p(xy, xy);
  const Eigen::Vector2d position = PositionOf(filter.mean().topRows<kPlanarSize>());
  const Eigen::Vector2d error = position - PositionOf(truth);
  const double nees = MeanNees(error, marginal);
  return {position, marginal.trace(), error.squaredNorm(), std::isnan(nees) ? INFINITY : nees,
          p.block<2, 2>(kLandmark, kLandmark).trace()};
}

}  // namespace

std::vector<RhombusStep> DriveRhombus(const RhombusSetup& setup, uint64_t seed) {
  sim::Random random(seed);
  const int noise_states = setup.noise == DisparityNoise::kColoured ? setup.beacons + 1 : 0;
  const int size = kPlanarSize + noise_states;
  const auto [walk, rate_walk_deg2, drift] = setup.tuning;
  LinearMotion motion(size, {walk, walk, rate_walk_deg2 * kDegree * kDegree}, drift);
  motion.transition.bottomRows(noise_states).setZero();
  motion.noise.diagonal().tail(noise_states).setConstant(kPixelVariance);

  Sighting then(0, random);
  const PlanarState sigmas(1, 0.2, 1, 0.2, 3 * kDegree, kDegree, 1.5, 1.5);
  Eigen::VectorXd mean = Eigen::VectorXd::Zero(size);
  Eigen::VectorXd variances = Eigen::VectorXd::Constant(size, kPixelVariance);
  mean.head<kPlanarSize>() = then.truth + sigmas.cwiseProduct(Normal(kPlanarSize, 1, random));
  variances.head<kPlanarSize>() = sigmas.cwiseAbs2();
  SmallFilter filter(mean, variances, setup.method);

  std::vector<RhombusStep> steps(kRhombusSteps);
  for (int step = 1; step <= kRhombusSteps; ++step) {
    const Sighting now(step, random);
    filter.Predict(motion);
    if (!filter.Update(MeasurePlane(setup, filter, now, then))) break;
    steps[step - 1] = ScoreStep(filter, now.truth);
    then = now;
  }
  return steps;
}

}  // namespace monoslam::study
