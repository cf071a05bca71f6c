#include "common/formats/trajectory.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <array>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/formats/file.h"
#include "common/formats/number.h"
#include "common/formats/table.h"
#include "common/formats/timestamps.h"
#include "common/formats/yaml_file.h"

namespace monoslam {
namespace {

namespace fs = std::filesystem;

constexpr size_t kTumWidth = 8;
constexpr size_t kKittiWidth = 12;
constexpr size_t kEurocWidth = 17;

// Wide enough for rotations printed with two decimals, and narrow enough to catch wrong columns.
constexpr double kRotationTolerance = 0.05;

// Where time, tx, ty, tz, qx, qy, qz and qw stand.
using Columns = std::array<size_t, kTumWidth>;

std::optional<Columns> NamedColumns(const Table& table) {
  constexpr std::array<const char*, kTumWidth> kNames = {
      "timestamp time t stamp", "tx x px p_rs_r_x", "ty y py p_rs_r_y", "tz z pz p_rs_r_z",
      "qx q_x q_rs_x",          "qy q_y q_rs_y",    "qz q_z q_rs_z",    "qw q_w q_rs_w"};
  if (table.header.size() != table.rows.front().fields.size()) return std::nullopt;
  Columns columns;
  for (size_t i = 0; i < kTumWidth; ++i) {
    const std::vector<std::string> names = absl::StrSplit(kNames[i], ' ');
    const auto found = std::ranges::find_if(table.header, [&](const std::string& title) {
      return std::ranges::count(names, title.substr(0, title.find_first_of(" [("))) > 0;
    });
    if (found == table.header.end()) return std::nullopt;
    columns[i] = found - table.header.begin();
  }
  return columns;
}

// From the first three rows of a row-major 4x4 matrix.
Pose PoseOfMatrix(const std::vector<double>& entries) {
  const Eigen::Map<const Eigen::Matrix<double, 3, 4, Eigen::RowMajor>> matrix(entries.data());
  return {matrix.leftCols<3>(), matrix.col(3)};
}

absl::StatusOr<Trajectory> ReadQuaternionRows(const Table& table, const Columns& columns) {
  const absl::StatusOr<std::vector<int64_t>> times_ns = ReadTimes(table, columns[0]);
  if (!times_ns.ok()) return times_ns.status();
  Trajectory poses;
  for (const Table::Row& row : table.rows) {
    std::array<double, kTumWidth> v{};
    for (size_t i = 1; i < kTumWidth; ++i) {
      const std::optional<double> number = ParseNumber(row.fields[columns[i]]);
      if (!number) return FileError(table.path, row.line, NotANumber(row.fields[columns[i]]));
      v[i] = *number;
    }
    const Eigen::Quaterniond rotation(v[7], v[4], v[5], v[6]);
    if (std::abs(rotation.norm() - 1) > kRotationTolerance) {
      return FileError(table.path, row.line,
                       absl::StrFormat("the quaternion has length %g, not 1; expected "
                                       "\"time tx ty tz qx qy qz qw\"",
                                       rotation.norm()));
    }
    poses.push_back({(*times_ns)[poses.size()],
                     {rotation.normalized().toRotationMatrix(), {v[1], v[2], v[3]}}});
  }
  return poses;
}

absl::StatusOr<Trajectory> ReadEurocTruth(const Table& table) {
  absl::StatusOr<Trajectory> poses = ReadQuaternionRows(table, {0, 1, 2, 3, 5, 6, 7, 4});
  const fs::path sensor = table.path.parent_path() / "../cam0/sensor.yaml";
  std::error_code ignored;
  if (!poses.ok() || !fs::exists(sensor, ignored)) return poses;
  const absl::StatusOr<std::string> text = ReadTextFile(sensor);
  if (!text.ok()) return text.status();
  YamlFile yaml(sensor, *text);
  const Pose body_from_camera = PoseOfMatrix(yaml.Numbers("T_BS", 16));
  if (!yaml.status().ok()) return yaml.status();
  for (StampedPose& pose : *poses) pose.map_from_camera = pose.map_from_camera * body_from_camera;
  return poses;
}

// KITTI distributes poses/00.txt and sequences/00/times.txt.
absl::StatusOr<std::vector<int64_t>> ReadKittiTimes(const Table& poses) {
  const fs::path folder = poses.path.parent_path();
  for (const fs::path& path :
       {folder / "../sequences" / poses.path.stem() / "times.txt", folder / "times.txt"}) {
    std::error_code ignored;
    if (!fs::exists(path, ignored)) continue;
    const absl::StatusOr<Table> times = ReadTable(path);
    if (!times.ok()) return times.status();
    if (times->rows.size() != poses.rows.size()) {
      return FileError(poses.path,
                       absl::StrFormat("has %d poses, but %s has %d times", poses.rows.size(),
                                       path.string(), times->rows.size()));
    }
    return ReadTimes(*times, 0);
  }
  return FileError(poses.path, "KITTI poses have no times; put the sequence's times.txt beside it");
}

absl::StatusOr<Trajectory> ReadKittiPoses(const Table& table) {
  const absl::StatusOr<std::vector<int64_t>> times_ns = ReadKittiTimes(table);
  if (!times_ns.ok()) return times_ns.status();
  Trajectory poses;
  for (const Table::Row& row : table.rows) {
    const absl::StatusOr<std::vector<double>> entries = table.Numbers(row);
    if (!entries.ok()) return entries.status();
    const Pose pose = PoseOfMatrix(*entries);
    if (!(pose.rotation * pose.rotation.transpose()).isIdentity(kRotationTolerance)) {
      return FileError(table.path, row.line, "these 12 numbers are not a 3x4 pose matrix");
    }
    poses.push_back({(*times_ns)[poses.size()], pose});
  }
  return poses;
}

}  // namespace

absl::StatusOr<Trajectory> ReadTrajectory(const fs::path& path) {
  const absl::StatusOr<Table> table = ReadTable(path);
  if (!table.ok()) return table.status();
  const Table::Row& first = table->rows.front();
  const size_t width = first.fields.size();
  for (const Table::Row& row : table->rows) {
    if (row.fields.size() != width) {
      return FileError(path, row.line,
                       absl::StrFormat("has %d values, but line %d has %d", row.fields.size(),
                                       first.line, width));
    }
  }
  if (width == kEurocWidth) return ReadEurocTruth(*table);
  if (const auto columns = NamedColumns(*table)) return ReadQuaternionRows(*table, *columns);
  if (width == kTumWidth) return ReadQuaternionRows(*table, {0, 1, 2, 3, 4, 5, 6, 7});
  if (width == kKittiWidth) return ReadKittiPoses(*table);
  return FileError(path, first.line,
                   absl::StrFormat("has %d values; expected 8 (time tx ty tz qx qy qz qw), "
                                   "12 (KITTI) or 17 (EuRoC)",
                                   width));
}

std::string FormatTumLine(const StampedPose& pose) {
  const Eigen::Vector3d& t = pose.map_from_camera.translation;
  const Eigen::Quaterniond q(pose.map_from_camera.rotation);
  return absl::StrFormat("%s %.9f %.9f %.9f %.9f %.9f %.9f %.9f\n", FormatSeconds(pose.time_ns),
                         t.x(), t.y(), t.z(), q.x(), q.y(), q.z(), q.w());
}

std::string FormatCovarianceLine(int64_t time_ns, const Matrix6d& covariance) {
  std::string line = FormatSeconds(time_ns);
  // In full: rounding can make a nearly singular covariance indefinite.
  for (const double entry : covariance.reshaped<Eigen::RowMajor>()) {
    line += " " + FormatNumber(entry);
  }
  return line + "\n";
}

absl::Status WriteTrajectory(const fs::path& path, std::span<const StampedPose> poses) {
  std::string text;
  for (const StampedPose& pose : poses) text += FormatTumLine(pose);
  return WriteFile(path, text);
}

}  // namespace monoslam
