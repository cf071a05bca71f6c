#include <Eigen/SVD>

#include "absl/strings/str_cat.h"
#include "server/study/paper_studies.h"
#include "server/study/planar_model.h"
#include "server/study/sampling.h"
#include "server/study/small_filter.h"

namespace monoslam::study {
namespace {

// Of the largest singular value. Round-off stays below 1e-14.
constexpr double kRankThreshold = 1e-12;

struct Spectrum {
  int rank = 0;
  std::vector<double> singular_values;  // Over the largest.
  Vectors null_space;
};

// The reduced row echelon form: the one basis of a space that does not depend on how it was found.
Vectors EchelonBasis(Eigen::MatrixXd rows) {
  constexpr double kZero = 1e-6;
  Eigen::Index done = 0;
  for (Eigen::Index j = 0; j < rows.cols() && done < rows.rows(); ++j) {
    Eigen::Index best = 0;
    if (rows.col(j).tail(rows.rows() - done).cwiseAbs().maxCoeff(&best) < kZero) continue;
    rows.row(done).swap(rows.row(done + best));
    const Eigen::RowVectorXd pivot = rows.row(done) / rows(done, j);
    for (Eigen::Index i = 0; i < rows.rows(); ++i) rows.row(i) -= double{rows(i, j)} * pivot;
    rows.row(done++) = pivot;
  }
  Vectors basis(rows.rows());
  for (Eigen::Index i = 0; i < rows.rows(); ++i) {
    for (const double x : rows.row(i)) basis[i].push_back(std::abs(x) < kZero ? 0 : x);
  }
  return basis;
}

Spectrum Analyse(const std::vector<Eigen::VectorXd>& gradients) {
  const Eigen::Index size = gradients[0].size();
  // Square, so that the decomposition needs no preconditioner; the padding changes nothing.
  const Eigen::Index side = std::max(size, std::ssize(gradients));
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(side, side);
  for (Eigen::Index i = 0; i < std::ssize(gradients); ++i) {
    matrix.row(i).head(size) = gradients[i].normalized();
  }
  const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner> svd(matrix,
                                                                         Eigen::ComputeFullV);
  Spectrum spectrum;
  for (Eigen::Index i = 0; i < size; ++i) {
    const double share = svd.singularValues()(i) / svd.singularValues()(0);
    spectrum.singular_values.push_back(std::max(share, 1e-17));
    spectrum.rank += share > kRankThreshold ? 1 : 0;
  }
  const Eigen::MatrixXd seen = svd.matrixV().topLeftCorner(size, spectrum.rank);
  // Elimination leaves the projector's dependent rows last.
  spectrum.null_space =
      EchelonBasis(Eigen::MatrixXd::Identity(size, size) - seen * seen.transpose());
  spectrum.null_space.resize(size - spectrum.rank);
  return spectrum;
}

// The robot on a line has the state (c, v, x), then the inverse depth d, and then a clone of c.
struct LineCase {
  const char* name;
  int states = 3;
  bool beacon = false;
  bool disparity = false;
  double c = 1;
  double v = 0.5;
};

// An output x' A x + b' x with a symmetric A. On the line all are of this form, and so are their
// Lie derivatives.
struct Quadratic {
  Eigen::MatrixXd a;
  Eigen::VectorXd b;
};

constexpr int kLineC = 0;
constexpr int kLineV = 1;
constexpr int kLineX = 2;
constexpr int kLineD = 3;
constexpr int kLineClone = 4;
constexpr double kLineInverseDepth = 0.2;

std::vector<Quadratic> LineOutputs(const LineCase& line, bool papers) {
  const int n = line.states;
  const auto unit = [n](int i) -> Eigen::VectorXd { return Eigen::VectorXd::Unit(n, i); };
  const Eigen::MatrixXd zero = Eigen::MatrixXd::Zero(n, n);
  // f d (weights' x + constant)
  const auto over_depth = [&](const Eigen::VectorXd& weights, double constant) -> Quadratic {
    if (n <= kLineD) return {zero, kFocalPx * kLineInverseDepth * weights};
    const Eigen::MatrixXd half = kFocalPx / 2 * weights * unit(kLineD).transpose();
    return {half + half.transpose(), kFocalPx * constant * unit(kLineD)};
  };
  std::vector<Quadratic> outputs = {over_depth(unit(kLineX) - unit(kLineC), 0)};
  if (line.beacon) outputs.push_back({zero, -kFocalPx * kLineInverseDepth * unit(kLineC)});
  if (!line.disparity) return outputs;
  if (n > kLineClone) {
    outputs.push_back(over_depth(unit(kLineClone) - unit(kLineC), 0));
  } else if (papers) {
    outputs.push_back(over_depth(-unit(kLineC), line.c - kStepS * line.v));
  } else {
    outputs.push_back(over_depth(-kStepS * unit(kLineV), 0));
  }
  return outputs;
}

Spectrum AnalyseLine(const LineCase& line, bool papers) {
  const int n = line.states;
  Eigen::MatrixXd f = LinearMotion(n, {0}, 0).transition;
  if (n > kLineClone) f.row(kLineClone) = Eigen::RowVectorXd::Unit(n, kLineC);
  const Eigen::VectorXd x =
      Eigen::Vector<double, 5>(line.c, line.v, 3, kLineInverseDepth, line.c - kStepS * line.v)
          .head(n);
  std::vector<Eigen::VectorXd> gradients;
  for (Quadratic h : LineOutputs(line, papers)) {
    for (int order = 0; order < n; ++order) {
      gradients.emplace_back(2 * h.a * x + h.b);
      // The papers take the Lie derivative along F x. The next step's output is h(F x).
      const Eigen::MatrixXd af = h.a * f;
      h = {papers ? Eigen::MatrixXd(af + af.transpose()) : Eigen::MatrixXd(f.transpose() * af),
           f.transpose() * h.b};
    }
  }
  return Analyse(gradients);
}

// Lie derivatives along F x span what the outputs do along its flow, exp(F t) x, which takes no
// symbolic algebra. The papers also hold the previous state constant.
Spectrum AnalysePlane(const PlanarState& start, int beacons, bool disparity, bool papers) {
  constexpr int kSteps = 20;
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(kPlanarSize, kPlanarSize);
  const Eigen::MatrixXd shift = LinearMotion(kPlanarSize, {0, 0, 0}, 0).transition - identity;
  std::vector<Eigen::VectorXd> gradients;
  for (int k = 0; k < kSteps; ++k) {
    const double t = papers ? (k - kSteps / 2.0) * 0.25 : k;
    const Eigen::MatrixXd flow = (papers ? std::exp(t) : 1) * (identity + t * shift);
    const Eigen::MatrixXd earlier = identity + (papers ? -1 : t - 1) * shift;
    for (int point = 0; point <= beacons; ++point) {
      const Eigen::VectorXd by_x = PlanarProjection(flow * start, point).by_current;
      gradients.emplace_back(flow.transpose() * by_x);
      if (!disparity) continue;
      const Linearized h = PlanarDisparity(flow * start, earlier * start, point);
      gradients.emplace_back(flow.transpose() * Eigen::VectorXd(h.by_current));
      if (!papers) gradients.back() += earlier.transpose() * Eigen::VectorXd(h.by_previous);
    }
  }
  return Analyse(gradients);
}

Table LineTable() {
  const std::vector<LineCase> cases = {{"1_known_depth"},
                                       {"2_known_depth_beacon", 3, true},
                                       {"3_beacon", 4, true},
                                       {"3_beacon_at_rest", 4, true, false, 1, 0},
                                       {"3_no_beacon", 4},
                                       {"4_disparity_beacon", 4, true, true},
                                       {"4_disparity", 4, false, true},
                                       {"4_disparity_at_rest", 4, false, true, 1, 0},
                                       {"4_disparity_from_origin", 4, false, true, kStepS, 1},
                                       {"4_disparity_cloned", 5, false, true}};
  Table table{"line",
              "On a line, at (c, v, x, d) = (1, 0.5, 3, 0.2) unless named otherwise.",
              {"case", "states", "papers_rank", "rank", "null_space", "papers_null_space"}};
  for (const LineCase& line : cases) {
    const Spectrum papers = AnalyseLine(line, true);
    const Spectrum correct = AnalyseLine(line, false);
    table.rows.push_back(
        {line.name, line.states, papers.rank, correct.rank, correct.null_space, papers.null_space});
  }
  return table;
}

}  // namespace

Report ObservabilityStudy(uint64_t seed) {
  sim::Random random(seed);
  const double time_s = random.Uniform(2, 8);
  Table plane{"plane",
              "In the plane, with 8 states (x, x', y, y', heading, its rate, landmark), 20 steps.",
              {"beacons", "disparity", "papers_rank", "rank", "null_space"}};
  std::vector<plot::Chart> charts;
  for (const bool disparity : {false, true}) {
    plot::Chart chart{disparity ? "With disparity" : "Without disparity",
                      "singular value, by beacons (dashes: the rank's threshold)",
                      "log10 of its share of the largest",
                      {Level(std::log10(kRankThreshold), kPlanarSize)}};
    for (int beacons = 0; beacons <= kMaxBeacons; ++beacons) {
      const Spectrum papers = AnalysePlane(RhombusState(time_s), beacons, disparity, true);
      const Spectrum correct = AnalysePlane(RhombusState(time_s), beacons, disparity, false);
      plane.rows.push_back(
          {beacons, disparity ? "yes" : "no", papers.rank, correct.rank, correct.null_space});
      chart.series.push_back(LogCurve(absl::StrCat(beacons), beacons, correct.singular_values));
    }
    charts.push_back(chart);
  }
  return {{LineTable(), plane},
          {"Observability",
           "The rank of the stacked outputs' Jacobian, beside that of the papers' Lie derivatives",
           charts}};
}

}  // namespace monoslam::study
