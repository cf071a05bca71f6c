#include "common/net/convert.h"

#include <Eigen/Geometry>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"

namespace monoslam {
namespace {

constexpr std::array<std::pair<LensModel, v1::LensModel>, 6> kWireLensModels = {{
    {LensModel::kPinhole, v1::LENS_MODEL_PINHOLE},
    {LensModel::kDavison, v1::LENS_MODEL_DAVISON},
    {LensModel::kRadial, v1::LENS_MODEL_RADIAL},
    {LensModel::kPlumbBob, v1::LENS_MODEL_PLUMB_BOB},
    {LensModel::kRational, v1::LENS_MODEL_RATIONAL},
    {LensModel::kEquidistant, v1::LENS_MODEL_EQUIDISTANT},
}};

}  // namespace

void ToProto(const Eigen::Vector3d& vector, v1::Vector3* proto) {
  proto->set_x(vector.x());
  proto->set_y(vector.y());
  proto->set_z(vector.z());
}

Eigen::Vector3d FromProto(const v1::Vector3& proto) { return {proto.x(), proto.y(), proto.z()}; }

void ToProto(const Pose& pose, v1::Pose* proto) {
  ToProto(pose.translation, proto->mutable_translation());
  Eigen::Quaterniond quaternion(pose.rotation);
  if (quaternion.w() < 0) quaternion.coeffs() *= -1;
  v1::Quaternion& rotation = *proto->mutable_rotation();
  rotation.set_x(quaternion.x());
  rotation.set_y(quaternion.y());
  rotation.set_z(quaternion.z());
  rotation.set_w(quaternion.w());
}

Pose FromProto(const v1::Pose& proto) {
  const v1::Quaternion& q = proto.rotation();
  return {Eigen::Quaterniond(q.w(), q.x(), q.y(), q.z()).normalized().toRotationMatrix(),
          FromProto(proto.translation())};
}

void ToProto(const Calibration& calibration, v1::Calibration* proto) {
  for (const auto& [model, wire_model] : kWireLensModels) {
    if (model == calibration.model) proto->set_model(wire_model);
  }
  proto->set_width_px(calibration.width);
  proto->set_height_px(calibration.height);
  proto->set_fx_px(calibration.fx);
  proto->set_fy_px(calibration.fy);
  proto->set_cx_px(calibration.cx);
  proto->set_cy_px(calibration.cy);
  proto->mutable_distortion()->Assign(calibration.distortion.begin(), calibration.distortion.end());
}

absl::StatusOr<Calibration> FromProto(const v1::Calibration& proto) {
  for (const auto& [model, wire_model] : kWireLensModels) {
    if (wire_model != proto.model()) continue;
    return Calibration{.model = model,
                       .width = proto.width_px(),
                       .height = proto.height_px(),
                       .fx = proto.fx_px(),
                       .fy = proto.fy_px(),
                       .cx = proto.cx_px(),
                       .cy = proto.cy_px(),
                       .distortion = {proto.distortion().begin(), proto.distortion().end()}};
  }
  return absl::InvalidArgumentError(absl::StrCat(
      "model is ", proto.model(),
      ", which names no lens model. For an undistorted image, use LENS_MODEL_PINHOLE."));
}

}  // namespace monoslam
