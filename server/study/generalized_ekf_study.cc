#include "absl/strings/str_cat.h"
#include "server/study/paper_studies.h"
#include "server/study/sampling.h"
#include "server/study/small_filter.h"

namespace monoslam::study {
namespace {

constexpr int kLinearSteps = 300;
constexpr int kLinearSettled = 100;
constexpr double kStepVariance = 0.01;

// What measures c_k - c_{k-1}, beside the measurement of c_k.
enum class StepSource { kNothing, kOwnSensor, kDifference };

struct LinearFilter {
  const char* name;
  const char* label;  // Not drawn if null.
  StepSource source;
  TwoStateMethod method;
};

struct LinearOutcome {
  Eigen::Vector2d mean_square = Eigen::Vector2d::Zero();
  Eigen::MatrixXd covariance;
  std::vector<double> nees;
  std::vector<double> rmse_c;
};

// For a difference, the noise of the position's measurement is a third state.
Measurements LinearModel(StepSource source) {
  using Eigen::MatrixXd;
  if (source == StepSource::kDifference) {
    return {{},
            Eigen::Vector2d(0, kStepVariance),
            MatrixXd{{1, 0, 1}, {1, 0, 1}},
            MatrixXd{{0, 0, 0}, {-1, 0, -1}}};
  }
  const double on = source == StepSource::kOwnSensor ? 1 : 0;
  return {
      {}, Eigen::Vector2d(1, kStepVariance), MatrixXd{{1, 0}, {on, 0}}, MatrixXd{{0, 0}, {-on, 0}}};
}

LinearOutcome RunLinear(const LinearFilter& kind, uint64_t seed, int runs) {
  sim::Random random(seed);
  Measurements model = LinearModel(kind.source);
  const int size = static_cast<int>(model.by_current.cols());
  const LinearMotion world(2, {1}, 0);
  const Eigen::MatrixXd noise_root = world.NoiseRoot();
  LinearMotion motion(size, {1}, 1);
  motion.transition.bottomRows(size - 2).setZero();
  SmallFilter filter(Eigen::MatrixXd::Zero(size, runs), Eigen::VectorXd::Ones(size), kind.method);

  LinearOutcome outcome;
  Eigen::MatrixXd truth = Normal(2, runs, random);
  Eigen::MatrixXd last_measured;
  for (int step = 1; step <= kLinearSteps; ++step) {
    const Eigen::MatrixXd before = truth;
    truth = world.transition * before + noise_root * Normal(2, runs, random);
    Eigen::MatrixXd measured = Normal(2, runs, random);
    measured.row(0) += truth.row(0);
    measured.row(1) = truth.row(0) - before.row(0) + std::sqrt(kStepVariance) * measured.row(1);
    if (kind.source == StepSource::kDifference) {
      if (step == 1) model.by_current.row(1) = model.by_previous.row(1).setZero();
      if (step == 2) model = LinearModel(kind.source);
      if (step > 1) measured.row(1) = measured.row(0) - last_measured.row(0);
      last_measured = measured;
    }
    filter.Predict(motion);
    model.residuals =
        measured - model.by_current * filter.mean() - model.by_previous * filter.previous_mean();
    filter.Update(model);

    const Eigen::MatrixXd errors = truth - filter.mean().topRows(2);
    const Eigen::Vector2d mean_square = errors.rowwise().squaredNorm() / runs;
    outcome.covariance = filter.covariance().topLeftCorner(2, 2);
    outcome.nees.push_back(MeanNees(errors, outcome.covariance));
    outcome.rmse_c.push_back(std::sqrt(mean_square(0)));
    if (step > kLinearSettled) outcome.mean_square += mean_square / (kLinearSteps - kLinearSettled);
  }
  return outcome;
}

}  // namespace

Report GeneralizedEkfStudy(uint64_t seed, int runs) {
  const std::vector<LinearFilter> filters = {
      {"position_only", "position only", StepSource::kNothing, TwoStateForm::kStandard},
      {"standard", nullptr, StepSource::kOwnSensor, TwoStateForm::kStandard},
      {"generalized", "generalized", StepSource::kOwnSensor, TwoStateForm::kPublished},
      {"exact", "exact", StepSource::kOwnSensor, TwoStateForm::kExact},
      {"cloning", nullptr, StepSource::kOwnSensor, kCloning},
      {"differenced", nullptr, StepSource::kDifference, kCloning}};
  Table table{"filters",
              "Errors over steps 101-300, and the steady covariance. An honest NEES is 2.\n"
              "In `differenced`, the step is the difference of two measured positions.",
              {"filter", "rmse_c", "rmse_v", "nees", "p_cc", "p_cv", "p_vv"}};
  plot::Chart error{"Error", "step", "RMSE of the position", {}, false, true};
  plot::Chart nees{"NEES", "step", "log10 NEES (dashes: honest)", {}};
  for (const LinearFilter& kind : filters) {
    const LinearOutcome outcome = RunLinear(kind, seed, runs);
    const Eigen::MatrixXd& p = outcome.covariance;
    table.rows.push_back({kind.name, std::sqrt(outcome.mean_square(0)),
                          std::sqrt(outcome.mean_square(1)),
                          Mean({outcome.nees.begin() + kLinearSettled, outcome.nees.end()}),
                          p(0, 0), p(0, 1), p(1, 1)});
    if (kind.label == nullptr) continue;
    error.series.push_back(Curve(kind.label, error.series.size(), outcome.rmse_c));
    nees.series.push_back(LogCurve(kind.label, nees.series.size(), outcome.nees));
  }
  nees.series.push_back(Level(std::log10(2), kLinearSteps));
  return {{table},
          {"The generalized EKF on a linear model",
           absl::StrCat("A position c and its step are measured; ", runs, " runs"),
           {error, nees}}};
}

}  // namespace monoslam::study
