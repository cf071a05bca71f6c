#include "server/filter/startup.h"

#include <Eigen/Cholesky>
#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/geometry/rotation.h"
#include "server/filter/median.h"
#include "server/filter/projection.h"
#include "server/filter/scale_gauge.h"
#include "server/filter/world.h"

namespace monoslam {
namespace {

// Each adjustment comes when the map is this much older than at the last, until it has enough
// frames behind it, or so many anchors that the first view is long gone.
constexpr double kIntervalGrowth = 1.35;
constexpr int kLastAgeFrames = 50;
constexpr int kMaxAnchors = 12;
constexpr int kMaxAnchorsWhileWaiting = 24;
// A map ages no further than this until its depths are known this well, which takes parallax.
constexpr int kWaitingAgeFrames = 12;
constexpr double kKnownDepthSigma = 0.1;
// A waiting map is adjusted only once its corners have moved this far.
constexpr double kStillPx = 0.5;

constexpr size_t kMaxKeptFrames = 48;
// The bundle has the anchors' frames, the last two, and this many intervals between first and last.
constexpr size_t kEvenIntervals = 5;
// A track that has ended counts if it lasted this long.
constexpr int kMinEndedSightings = 3;

// The bundle is robustified and takes its errors as independent, which makes it too sure.
constexpr double kCovarianceInflation = 2;
// Of an anchor's rate, which comes from differences of poses.
constexpr double kAnchorRateSigma = 0.2;

Eigen::Matrix2d ShiftWhileTurning(const Eigen::Vector2d& ray, double row,
                                  const Eigen::Vector3d& rate) {
  return SensorShift(ray, row, ray.homogeneous().cross(rate));
}

}  // namespace

void Startup::Record(const Filter& filter, LandmarkId id, const Sighting& sighting) {
  const Landmark& landmark = filter.state().landmarks.at(id);
  Eigen::Matrix2d ray_by_pixel;
  const std::optional<Eigen::Vector2d> ray =
      filter.camera().Unproject(sighting.pixel, &ray_by_pixel);
  if (!ray) return;
  const Eigen::Matrix2d noise = ray_by_pixel * sighting.noise * ray_by_pixel.transpose();
  current_.observations[id] = {*ray, noise.inverse().llt().matrixU(),
                               ShutterRow(filter.camera(), sighting.pixel)};
  Track& track = tracks_[id];
  track.landmark = landmark;
  ++track.sightings;
}

void Startup::RecordAnchor(AnchorId id) {
  frames_.back().anchors.push_back(id);
  ++anchors_;
}

void Startup::EndFrame(double time_s, Filter& filter) {
  current_.time_s = time_s;
  current_.map_from_camera = filter.state().camera.map_from_camera;
  if (!frames_.empty()) {
    // Turning and moving sideways are hard to tell apart yet, but their joint effect is well known.
    Frame& before = frames_.back();
    const Pose step = before.map_from_camera.Inverse() * current_.map_from_camera;
    current_.rate = current_.rate_before =
        (LogRotation(step.rotation) +
         Eigen::Vector3d::UnitZ().cross(step.translation) / filter.scene_distance()) /
        (time_s - before.time_s);
    before.rate = frames_.size() == 1 ? current_.rate : (before.rate_before + current_.rate) / 2;
    ++age_frames_;
  }
  frames_.push_back(std::exchange(current_, {}));
  if (frames_.size() > kMaxKeptFrames) ForgetIdlestFrame();
  if (age_frames_ < next_adjustment_) return;

  const bool waited = age_frames_ > kWaitingAgeFrames;
  bool depths_known = false;
  if (!waited || ImageHasMoved(filter)) {
    depths_known = Adjust(filter) < kKnownDepthSigma;
    if (!depths_known) age_frames_ = std::min(age_frames_, kWaitingAgeFrames);
  } else {
    age_frames_ = kWaitingAgeFrames;
  }
  next_adjustment_ =
      std::max(age_frames_ + 1, static_cast<int>(std::lround(age_frames_ * kIntervalGrowth)));
  finished_ = next_adjustment_ > kLastAgeFrames ||
              anchors_ >= (depths_known ? kMaxAnchors : kMaxAnchorsWhileWaiting);
}

bool Startup::ImageHasMoved(const Filter& filter) const {
  std::vector<double> distances;
  for (const auto& [id, observation] : frames_.back().observations) {
    const auto before = last_adjusted_.find(id);
    if (before != last_adjusted_.end())
      distances.push_back((before->second.ray - observation.ray).norm());
  }
  return Median(distances) * filter.camera().calibration().fx > kStillPx;
}

void Startup::ForgetIdlestFrame() {
  auto idlest = frames_.end();
  double least_motion = std::numeric_limits<double>::infinity();
  for (auto frame = frames_.begin() + 1; frame < frames_.end() - 2; ++frame) {
    const Pose across = frame[-1].map_from_camera.Inverse() * frame[1].map_from_camera;
    const double motion = LogRotation(across.rotation).norm() + across.translation.norm();
    if (frame->anchors.empty() && motion < least_motion) {
      least_motion = motion;
      idlest = frame;
    }
  }
  if (idlest != frames_.end()) frames_.erase(idlest);
}

Startup::Problem Startup::Assemble(const Filter& filter) {
  const size_t last = frames_.size() - 1;
  std::vector<bool> chosen(frames_.size(), false);
  for (size_t i = 0; i <= kEvenIntervals; ++i) chosen[last * i / kEvenIntervals] = true;
  chosen[last - 1] = true;

  Problem problem;
  for (size_t i = 0; i <= last; ++i) {
    Frame& frame = frames_[i];
    if (!chosen[i] && frame.anchors.empty()) continue;
    for (const AnchorId id : frame.anchors)
      problem.anchor_frames[id] = static_cast<int>(problem.frames.size());
    problem.frames.push_back(&frame);
    problem.bundle.times_s.push_back(frame.time_s);
    problem.guess.map_from_frames.push_back(frame.map_from_camera);
  }
  problem.bundle.sensor_sigma = {filter.options().readout_sigma_s, filter.options().radial_sigma};
  problem.guess.sensor = filter.state().camera.sensor;

  for (const auto& [id, landmark] : filter.state().landmarks) tracks_[id].landmark = landmark;
  for (const auto& [id, track] : tracks_) {
    if (track.sightings < kMinEndedSightings && !filter.state().landmarks.contains(id)) continue;
    const Landmark& landmark = track.landmark;
    const int first = problem.anchor_frames.at(landmark.anchor);
    Bundle::Point& point = problem.bundle.points.emplace_back();
    point.first = {first, landmark.ray,
                   ShiftWhileTurning(landmark.ray, landmark.row, problem.frames[first]->rate)};
    for (int f = first + 1; f < std::ssize(problem.frames); ++f) {
      const Frame& frame = *problem.frames[f];
      const auto found = frame.observations.find(id);
      if (found == frame.observations.end()) continue;
      const auto& [ray, whitening, row] = found->second;
      point.observations.push_back({{f, ray, ShiftWhileTurning(ray, row, frame.rate)}, whitening});
    }
    problem.ids.push_back(id);
    problem.guess.inverse_depths.push_back(landmark.inverse_depth);
  }
  return problem;
}

double Startup::Adjust(Filter& filter) {
  last_adjusted_ = frames_.back().observations;
  const Problem problem = Assemble(filter);
  BundleSolver solver(problem.bundle);
  const BundleFit fit = solver.FindBest(problem.guess);
  BundleSolver::Uncertainty uncertainty;
  if (!solver.Assess(fit, uncertainty)) return std::numeric_limits<double>::infinity();

  for (size_t f = 0; f < problem.frames.size(); ++f)
    problem.frames[f]->map_from_camera = fit.map_from_frames[f];
  std::vector<double> sigmas;
  for (int i = 0; i < std::ssize(problem.ids); ++i) {
    tracks_[problem.ids[i]].landmark.inverse_depth = fit.inverse_depths[i];
    if (problem.bundle.points[i].observations.size() > 1) {
      sigmas.push_back(std::sqrt(uncertainty.own_depth_variances(i)));
    }
  }
  Restart(problem, fit, uncertainty, filter);
  return Median(sigmas);
}

void Startup::Restart(const Problem& problem, const BundleFit& fit,
                      const BundleSolver::Uncertainty& uncertainty, Filter& filter) {
  State& state = filter.mutable_state();
  Covariance& covariance = filter.mutable_covariance();
  const int frames = static_cast<int>(problem.frames.size());
  PaddedMatrix root;
  root.Reshape(covariance.size(), static_cast<int>(uncertainty.root.cols()));
  View(root).setZero();
  Eigen::VectorXd own_variances = Eigen::VectorXd::Zero(covariance.size());
  const auto take_pose = [&](int frame, Block block) {
    View(root).middleRows<6>(covariance.offset(block)) = uncertainty.root.middleRows<6>(6 * frame);
    return fit.map_from_frames[frame];
  };

  CameraState& camera = state.camera;
  camera.map_from_camera = take_pose(frames - 1, state.camera_block);
  state.map_from_previous = take_pose(frames - 2, state.previous_block);
  camera.sensor = fit.sensor;
  View(root).middleRows<2>(kSensorError) = uncertainty.root.middleRows<2>(6 * frames);
  const double step_s = problem.frames[frames - 1]->time_s - problem.frames[frames - 2]->time_s;
  const Pose back = camera.map_from_camera.Inverse() * state.map_from_previous;
  camera.velocity_in_camera = -back.translation / step_s;
  camera.rate_in_camera = -LogRotation(back.rotation) / step_s;
  const MotionOptions motion = filter.motion();
  own_variances.segment<3>(kVelocityError).fill(2 * step_s * std::pow(motion.velocity_walk, 2));
  own_variances.segment<3>(kRateError).fill(2 * step_s * std::pow(motion.rate_walk, 2));

  for (auto& [id, anchor] : state.anchors) {
    const int frame = problem.anchor_frames.at(id);
    anchor.map_from_camera = take_pose(frame, anchor.block);
    anchor.rate_in_camera = problem.frames[frame]->rate;
    anchor.velocity_in_camera.setZero();
    if (anchor.rate_block == Block::kNone) continue;
    own_variances.segment<3>(covariance.offset(anchor.rate_block))
        .fill(kAnchorRateSigma * kAnchorRateSigma);
  }
  std::vector<double> growths;
  for (int i = 0; i < std::ssize(problem.ids); ++i) {
    const auto found = state.landmarks.find(problem.ids[i]);
    if (found == state.landmarks.end()) continue;
    Landmark& landmark = found->second;
    if (landmark.inverse_depth > 0 && fit.inverse_depths[i] > 0) {
      growths.push_back(landmark.inverse_depth / fit.inverse_depths[i]);
    }
    landmark.inverse_depth = fit.inverse_depths[i];
    landmark.candidate_variance = uncertainty.own_depth_variances(i);
    if (landmark.is_candidate()) continue;
    const int at = covariance.offset(landmark.block);
    View(root).row(at) = uncertainty.root.row(6 * frames + 2 + i);
    own_variances(at) = uncertainty.own_depth_variances(i);
  }

  // The bundle knows nothing of the world, which follows the map's new size and stays as unsure.
  const WorldMatrix world_covariance =
      state.world ? WorldBlock(filter) : WorldMatrix::Zero().eval();
  PaddedMatrix scratch;
  covariance.matrix().setZero();
  SubtractGram(root, covariance.storage(), scratch);
  covariance.matrix() *= -kCovarianceInflation;
  covariance.matrix().diagonal() += own_variances;
  if (state.world) {
    const double growth = growths.empty() ? 1 : Median(growths);
    state.world->map_from_world = Similarity{Pose(), growth} * state.world->map_from_world;
    WidenWorld(world_covariance, filter);
  }
  if (filter.options().fix_scale_gauge) {
    std::vector<LandmarkId> ids;
    for (const auto& [id, landmark] : state.landmarks) {
      if (!landmark.is_candidate()) ids.push_back(id);
    }
    FixScaleGauge(state, ids, filter.scene_distance(), covariance);
  }
}

}  // namespace monoslam
