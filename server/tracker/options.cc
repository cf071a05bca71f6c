#include "server/tracker/options.h"

#include <algorithm>
#include <array>
#include <functional>
#include <string_view>
#include <variant>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "server/vision/kernels.h"

namespace monoslam {
namespace {

// An enumeration, with the names of the values that may be chosen.
struct Choice {
  template <typename Enum>
  Choice(Enum* field, std::vector<std::string> value_names, Enum first = {})
      : names(std::move(value_names)),
        index(static_cast<int>(*field) - static_cast<int>(first)),
        set([=](int i) { *field = static_cast<Enum>(static_cast<int>(first) + i); }) {}

  std::vector<std::string> names;
  int index;
  std::function<void(int)> set;
};

struct Option {
  std::string key;
  std::variant<bool*, int*, double*, Choice> field;
  std::string meaning;
  // What `preset=thesis` sets, if that is not the default.
  std::string thesis = {};
  double min = 0;
  double max = 0;
};

// The thesis's lengths are in a unit in which the scene is ten away. Here it is one away.
std::vector<Option> Declare(TrackerOptions& o) {
  MotionOptions& motion = o.filter.motion;
  CandidateOptions& candidates = o.roster.candidates;
  // clang-format off
  return {
      {"motion.velocity_walk", &motion.velocity_walk,
       "Change of velocity over one second, in scene distances per second", "", 1e-4, 100},
      {"motion.rate_walk", &motion.rate_walk,
       "Change of turning rate over one second, in rad/s", "", 1e-4, 100},
      {"motion.adapt_rate_walk", &motion.adapt_rate_walk,
       "Assume less than `motion.rate_walk` of a camera that turns smoothly", "false"},
      {"motion.smooth_time_steps", &o.smooth_time_steps,
       "Replace a time step within 30% of the frame period by that period"},
      {"motion.dimensionless", &motion.dimensionless,
       "Predict per frame rather than per second, with the next two as noise", "true"},
      {"motion.step_sigma", &motion.step_sigma,
       "Change of the step from frame to frame, in map units", "", 1e-6, 1},
      {"motion.turn_sigma", &motion.turn_sigma,
       "Change of the turn from frame to frame, in rad", "", 1e-6, 1},
      {"sensor.readout_sigma_s", &o.filter.readout_sigma_s,
       "Prior of the rolling shutter's readout time; 0 assumes a global shutter", "0", 0, 0.1},
      {"sensor.radial_sigma", &o.filter.radial_sigma,
       "Prior of the calibration's radial error; 0 trusts the calibration", "0", 0, 0.2},
      {"filter.iterations", &o.filter.iterations, "Linearisations of each update", "1", 1, 10},
      {"filter.robust_sigmas", &o.filter.robust_sigmas,
       "A match this many sigmas off counts half; 0 weighs all alike", "0", 0, 100},
      {"filter.second_order_noise", &o.filter.second_order_noise,
       "Allow for the product of depth error and baseline error", "false"},
      {"filter.fix_scale_gauge", &o.filter.fix_scale_gauge,
       "Take the map's present size as exact, so that scale does not slide", "false"},
      {"filter.startup_adjustment", &o.startup_adjustment,
       "Bundle-adjust a map's first frames; applies to anchored landmarks only", "false"},
      {"filter.max_states", &o.roster.max_states, "Bound on the state's size", "600", 100, 1000},
      {"landmarks.target", &o.roster.target, "Corners to keep in view", "60", 15, 300},
      {"landmarks.fused", &o.roster.fused, "Matches to fuse in each frame; the others wait their turn", "500", 15, 500},
      {"landmarks.max", &o.roster.max_landmarks, "Bound on the landmarks in the state", "120", 15, 500},
      {"landmarks.min_corner_strength", &o.roster.min_corner_strength,
       "Least Shi-Tomasi score, in squared grey levels per pixel", "", 0.1, 10000},
      {"landmarks.entry_delay_s", &o.roster.entry_delay_s,
       "Time that a corner waits outside the state; 0 enters at once", "0", 0, 10},
      {"landmarks.entry_baseline", &o.roster.entry_baseline,
       "Baseline, in scene distances, that ends the wait early", "", 0, 10},
      {"landmarks.entry_inflation", &candidates.entry_inflation,
       "Factor on the depth variance of a corner that has waited", "1", 1, 1e4},
      {"landmarks.depth_prior_sigma", &candidates.prior_sigma,
       "Sigma of a new corner's inverse depth, over the scene's", "2.5", 0.01, 100},
      {"landmarks.six_parameter", &candidates.six_parameter,
       "Give each landmark its own origin and ray instead of a shared anchor", "true"},
      {"landmarks.ray_sigma_px", &candidates.ray_sigma_px,
       "Noise of a six-parameter landmark's first ray", "2", 0, 100},
      {"landmarks.xyz_linearity", &o.roster.xyz_linearity,
       "Change a landmark to XYZ below this linearity index; 0 never does", "0.1", 0, 1},
      {"landmarks.min_match_share", &o.roster.min_match_share,
       "Delete a landmark found in less than this share of searches; 0 goes by misses in a row",
       "0.5", 0, 1},
      {"match.patch_size", &o.match.patch_size, "Side of a patch in pixels", "21", 6, kMaxPatchSize},
      {"match.max_patch_deg", &o.match.max_patch_deg,
       "Patches shrink to this angle, but not below 8 pixels", "90", 0, 90},
      {"match.min_correlation", &o.match.min_correlation,
       "Least normalised cross-correlation of a match", "", 0, 1},
      {"match.sigma_px", &o.match.sigma_px, "Least noise of a match", "2", 0.01, 100},
      {"match.follow", &o.match.follow,
       "Follow corners from the last frame; otherwise only search their ellipses", "false"},
      {"match.warp", &o.match.warp, "Warp patches to the predicted view", "false"},
      {"match.subpixel", &o.match.subpixel, "Align patches to a fraction of a pixel", "false"},
      {"match.exposure_share", &o.match.exposure_share,
       "Blur patches for an exposure of this share of the frame period, or of 1/30 s if that is "
       "less; 0 does not", "0.2", 0, 1},
      {"match.min_blur_px", &o.match.min_blur_px, "Ignore predicted blur below this", "", 0, 100},
      {"match.max_search_px", &o.match.max_search_px, "Reach of an ellipse search", "30", 2, 100},
      {"ransac.method", Choice(&o.ransac.method, {"joint", "one_point", "off"}),
       "How outliers are found: by joint likelihood, by 1-point RANSAC in two stages, or not",
       "one_point"},
      {"ransac.sample_size", &o.ransac.sample_size, "Matches in a `joint` sample", "", 1, 12},
      {"ransac.gate", &o.ransac.gate,
       "Squared Mahalanobis radius within which a match agrees", "5.991", 1, 1000},
      {"ransac.low_innovation_px", &o.ransac.low_innovation_px,
       "Radius of the first stage of `one_point`", "", 0.1, 100},
      {"two_state.form", Choice(&o.filter.two_state_form, {"published", "exact"}, TwoStateForm::kPublished),
       "How disparity and odometry are fused: by the generalized EKF, or with a clone of the earlier pose"},
      {"two_state.disparity", &o.disparity,
       "Also fuse each landmark's motion in the image since the last frame"},
      {"odometry.noise", &o.odometry.noise,
       "Sigma of a step of odometry, as a share of its length", "", 1e-4, 1},
      {"odometry.lever_m", &o.odometry.lever_m,
       "Distance of the camera from the robot's turning axis, if its mounting is not given", "", 0, 100},
      {"beacons.sigma_px", &o.beacons.sigma_px, "Error of a beacon's given or detected pixel", "", 0.01, 10},
      {"beacons.sigma_m", &o.beacons.sigma_m, "Error of a beacon's given position", "", 0, 10},
      {"beacons.revisit_sigma_m", &o.beacons.revisit_sigma_m,
       "Advise a look at a beacon above this sigma of the position", "", 0, 1e6},
      {"beacons.promotion", Choice(&o.filter.beaconization, {"off", "published", "schmidt"}),
       "Beaconization: how well-known landmarks stand in for hidden beacons"},
      {"mapping.enabled", &o.mapping.enabled,
       "Keep a keyframe map, for reuse of landmarks, relocalisation, loops and saving", "false"},
      {"mapping.close_loops", &o.mapping.close_loops,
       "Look for known places while tracking, and correct the map by them"},
      {"mapping.memory_limit_mb", &o.mapping.memory_limit_mb,
       "Size of a session's keyframe maps above which they are thinned", "", 1, 1024},
      {"lost.timeout_s", &o.lost_timeout_s,
       "Time that a lost tracker looks for its map before it starts another", "", 0, 3600},
  };
  // clang-format on
}

struct Quality {
  std::string_view name;
  int target;
  int fused;
  int max_landmarks;
  int max_states;
  int iterations;
};

// The default is what the options' own structs hold.
constexpr std::array<Quality, 2> kQualities = {
    {{"fast", 70, 25, 130, 220, 2}, {"accurate", 150, 80, 300, 480, 3}}};

bool ApplyQuality(std::string_view name, TrackerOptions& options) {
  const auto* quality = std::ranges::find(kQualities, name, &Quality::name);
  if (quality == kQualities.end()) return name == "default";
  options.roster.target = quality->target;
  options.roster.fused = quality->fused;
  options.roster.max_landmarks = quality->max_landmarks;
  options.roster.max_states = quality->max_states;
  options.filter.iterations = quality->iterations;
  return true;
}

bool ParseValue(const Option&, const std::string& text, bool* field) {
  return absl::SimpleAtob(text, field);
}

template <typename Number>
bool ParseValue(const Option& option, const std::string& text, Number* field) {
  double value = 0;
  if (!absl::SimpleAtod(text, &value) || !(value >= option.min && value <= option.max))
    return false;
  *field = static_cast<Number>(value);
  return *field == value;
}

bool ParseValue(const Option&, const std::string& text, const Choice& choice) {
  const auto name = std::ranges::find(choice.names, text);
  if (name == choice.names.end()) return false;
  choice.set(static_cast<int>(name - choice.names.begin()));
  return true;
}

std::string ShowValue(const bool* field) { return *field ? "true" : "false"; }
std::string ShowValue(const Choice& choice) { return choice.names.at(choice.index); }
std::string ShowValue(const auto* field) { return absl::StrCat(*field); }

std::string AllowedValues(const Option& option) {
  if (std::holds_alternative<bool*>(option.field)) return "true, false";
  if (const auto* choice = std::get_if<Choice>(&option.field))
    return absl::StrJoin(choice->names, ", ");
  return absl::StrCat(std::holds_alternative<int*>(option.field) ? "whole numbers " : "",
                      option.min, " to ", option.max);
}

std::string Quoted(const std::string& text) {
  constexpr size_t kMaxShown = 64;
  return absl::StrCat("'", absl::CHexEscape(text.substr(0, kMaxShown)), "'");
}

absl::Status Refuse(const std::string& key, const std::string& value, const std::string& allowed) {
  return absl::InvalidArgumentError(
      absl::StrCat("option ", key, " cannot be ", Quoted(value), "; it takes ", allowed));
}

absl::Status Set(const Option& option, const std::string& value) {
  if (std::visit([&](const auto& field) { return ParseValue(option, value, field); },
                 option.field)) {
    return absl::OkStatus();
  }
  return Refuse(option.key, value, AllowedValues(option));
}

}  // namespace

absl::StatusOr<TrackerOptions> ParseTrackerOptions(
    const std::vector<std::pair<std::string, std::string>>& settings) {
  bool thesis = false;
  for (const auto& [key, value] : settings) {
    if (key != "preset") continue;
    if (value != "default" && value != "thesis") return Refuse(key, value, "default, thesis");
    thesis = value == "thesis";
  }
  TrackerOptions result;
  const std::vector<Option> options = Declare(result);
  for (const Option& option : options) {
    if (!thesis || option.thesis.empty()) continue;
    if (absl::Status status = Set(option, option.thesis); !status.ok()) return status;
  }
  for (const auto& [key, value] : settings) {
    if (key == "quality" && !ApplyQuality(value, result))
      return Refuse(key, value, "fast, default, accurate");
  }
  for (const auto& [key, value] : settings) {
    if (key == "preset" || key == "quality") continue;
    const auto option = std::ranges::find(options, key, &Option::key);
    if (option == options.end()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "there is no option ", Quoted(key), "; `monoslam-server --list-options` lists them"));
    }
    if (absl::Status status = Set(*option, value); !status.ok()) return status;
  }
  return result;
}

std::string TrackerOptionsTable() {
  std::string table =
      "| Key | Default | Thesis | Values | Meaning |\n|---|---|---|---|---|\n"
      "| `preset` | default | | default, thesis | Sets the other options, which may then be "
      "changed one by one |\n"
      "| `quality` | default | | fast, default, accurate | Trades landmarks for CPU, by setting "
      "`landmarks.target`, `landmarks.fused`, `landmarks.max`, `filter.max_states` and "
      "`filter.iterations` |\n";
  TrackerOptions defaults;
  for (const Option& option : Declare(defaults)) {
    absl::StrAppend(&table, "| `", option.key, "` | ",
                    std::visit([](const auto& field) { return ShowValue(field); }, option.field),
                    " | ", option.thesis, " | ", AllowedValues(option), " | ", option.meaning,
                    " |\n");
  }
  return table;
}

}  // namespace monoslam
