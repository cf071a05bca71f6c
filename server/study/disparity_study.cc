#include "absl/strings/str_cat.h"
#include "server/study/paper_studies.h"
#include "server/study/rhombus.h"
#include "server/study/sampling.h"

namespace monoslam::study {
namespace {

constexpr int kRhombusSettled = 100;
constexpr double kLostM2 = 1;
// Those of the disparity paper and of the generalized EKF paper.
constexpr Tuning kTuningA = {0.5, 0.1, 0.001};
constexpr Tuning kTuningB = {10, 2, 0.02};

using Lap = std::vector<RhombusStep>;
using StepField = double RhombusStep::*;

struct Trial {
  std::string tuning;
  std::string disparity;
  std::string filter;
  RhombusSetup setup;
};

void AddTrials(const std::string& name, const Tuning& tuning, std::vector<Trial>& trials) {
  using enum DisparityNoise;
  trials.push_back({name, "none", "standard", {tuning}});
  for (const auto& [disparity, noise, true_poses] : {std::tuple("independent", kIndependent, false),
                                                     {"white", kWhite, false},
                                                     {"white_true_poses", kWhite, true}}) {
    for (const auto& [filter, method] :
         {std::pair<const char*, TwoStateMethod>("standard", TwoStateForm::kStandard),
          {"generalized", TwoStateForm::kPublished},
          {"cloning", kCloning}}) {
      trials.push_back({name, disparity, filter, {tuning, noise, method, true_poses}});
    }
  }
  trials.push_back({name, "coloured", "cloning", {tuning, kColoured, kCloning, false}});
  trials.push_back({name, "coloured_true_poses", "cloning", {tuning, kColoured, kCloning, true}});
}

std::vector<Lap> DriveLaps(const RhombusSetup& setup, uint64_t seed, int runs) {
  sim::Random random(seed);
  std::vector<uint64_t> seeds(runs);
  for (uint64_t& each : seeds) each = random.Bits();
  std::vector<Lap> laps(runs);
  InParallel(runs, [&](int run) { laps[run] = DriveRhombus(setup, seeds[run]); });
  return laps;
}

// For each lap, the mean over the steps from `first` up to `end`.
std::vector<double> LapMeans(const std::vector<Lap>& laps, StepField field,
                             int first = kRhombusSettled, int end = kRhombusSteps) {
  std::vector<double> means;
  for (const Lap& lap : laps) {
    double sum = 0;
    for (int k = first; k < end; ++k) sum += lap[k].*field;
    means.push_back(sum / (end - first));
  }
  return means;
}

std::vector<Cell> TrialRow(const Trial& trial, const std::vector<Lap>& laps) {
  const std::vector<double> errors = LapMeans(laps, &RhombusStep::squared_error);
  const std::vector<double> nees = LapMeans(laps, &RhombusStep::nees);
  return {trial.tuning,
          trial.disparity,
          trial.filter,
          Median(LapMeans(laps, &RhombusStep::trace)),
          Median(errors),
          MedianError(errors),
          Median(nees),
          MedianError(nees),
          Median(LapMeans(laps, &RhombusStep::landmark_trace)),
          static_cast<int>(std::ranges::count_if(errors, [](double e) { return e > kLostM2; }))};
}

// Adds a trial to the charts of the path, the trace, the error and the NEES.
void DrawTrial(const std::string& label, const std::vector<Lap>& laps,
               std::vector<plot::Chart>& charts) {
  const size_t colour = charts[1].series.size();
  plot::Series& path = charts[0].series.emplace_back(Curve(label, colour, {}));
  for (const RhombusStep& step : laps[0]) {
    path.points.push_back({step.position.x(), step.position.y()});
  }
  size_t chart = 1;
  for (const StepField field :
       {&RhombusStep::trace, &RhombusStep::squared_error, &RhombusStep::nees}) {
    std::vector<double> medians(kRhombusSteps);
    for (int k = 0; k < kRhombusSteps; ++k) medians[k] = Median(LapMeans(laps, field, k, k + 1));
    charts[chart++].series.push_back(LogCurve(label, colour, medians));
  }
}

std::vector<plot::Chart> EmptyRhombusCharts() {
  plot::Series truth{"", plot::Colour::kGrey, plot::Mark::kDashes, {}};
  for (int k = 0; k <= kRhombusSteps; ++k) {
    const PlanarState x = RhombusState(k * kStepS);
    truth.points.push_back({x(kPlanarX), x(kPlanarY)});
  }
  return {{"First run", "x (m)", "y (m)", {truth}, true},
          {"Trace", "step", "log10 median trace (m²)", {}},
          {"Error", "step", "log10 median squared error (m²)", {}},
          {"NEES", "step", "log10 median NEES", {}}};
}

}  // namespace

Report DisparityStudy(uint64_t seed, int runs) {
  std::vector<Trial> trials;
  AddTrials("A", kTuningA, trials);
  AddTrials("B", kTuningB, trials);
  Table three{"three_beacons",
              "The camera's position: medians over runs of the means over steps 101-400.\n"
              "An honest NEES is 2. A run is lost if its squared error (ssd) is above 1 m².\n"
              "_se is the standard error of a median.",
              {"tuning", "disparity", "filter", "trace", "ssd", "ssd_se", "nees", "nees_se",
               "landmark_trace", "lost"}};
  std::vector<plot::Chart> charts = EmptyRhombusCharts();
  for (const Trial& trial : trials) {
    const std::vector<Lap> laps = DriveLaps(trial.setup, seed, runs);
    three.rows.push_back(TrialRow(trial, laps));
    const bool drawn =
        trial.disparity == "none" || (trial.filter == "generalized" && !trial.setup.true_poses);
    if (trial.tuning == "A" && drawn) DrawTrial(trial.disparity, laps, charts);
  }

  Table one{"one_beacon", "The same with only the first beacon.", three.columns};
  for (Trial trial : trials) {
    const bool shown = trial.disparity == "none" || trial.disparity == "independent";
    if (trial.tuning != "A" || !shown) continue;
    trial.setup.beacons = 1;
    one.rows.push_back(TrialRow(trial, DriveLaps(trial.setup, seed, runs)));
  }
  return {{three, one},
          {"Disparity as a measurement",
           absl::StrCat(runs,
                        " laps of the rhombus; the plots show the generalized EKF in tuning "
                        "A, by the kind of disparity"),
           charts}};
}

}  // namespace monoslam::study
