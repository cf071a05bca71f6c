#include "common/net/convert.h"

#include <gmock/gmock.h>

#include <cmath>

namespace monoslam {
namespace {

TEST(Convert, AQuarterTurnAboutZIsItsHamiltonQuaternion) {
  Pose pose;
  pose.rotation << 0, -1, 0, 1, 0, 0, 0, 0, 1;
  pose.translation = {1, 2, 3};
  v1::Pose proto;
  ToProto(pose, &proto);
  EXPECT_NEAR(proto.rotation().z(), std::sqrt(0.5), 1e-15);
  EXPECT_NEAR(proto.rotation().w(), std::sqrt(0.5), 1e-15);
  EXPECT_EQ(proto.translation().y(), 2);
  EXPECT_TRUE(FromProto(proto).rotation.isApprox(pose.rotation));
  EXPECT_EQ(FromProto(proto).translation, pose.translation);
}

TEST(Convert, AnUnsetPoseIsTheIdentity) {
  EXPECT_EQ(FromProto(v1::Pose()).rotation, Eigen::Matrix3d::Identity());
}

TEST(Convert, CovariancesAreRowMajorAndOfACheckedSize) {
  Eigen::Matrix2d matrix;
  matrix << 1, 2, 3, 4;
  google::protobuf::RepeatedField<double> entries;
  CovarianceToProto(matrix, &entries);
  EXPECT_THAT(entries, testing::ElementsAre(1, 2, 3, 4));
  EXPECT_TRUE(CovarianceFromProto<2>(entries) == matrix);
  EXPECT_FALSE(CovarianceFromProto<3>(entries).has_value());
}

TEST(Convert, EveryLensModelOnTheWireSurvivesTheRoundTrip) {
  for (int model = 1; model <= v1::LensModel_MAX; ++model) {
    v1::Calibration sent;
    ToProto({LensModel::kPinhole, 640, 480, 501, 502, 319, 239, {0.1, -0.2}}, &sent);
    sent.set_model(static_cast<v1::LensModel>(model));
    v1::Calibration back;
    ToProto(FromProto(sent).value(), &back);
    EXPECT_EQ(back.SerializeAsString(), sent.SerializeAsString());
    EXPECT_EQ(back.fy_px(), 502);
    EXPECT_EQ(back.cx_px(), 319);
  }
}

TEST(Convert, AMissingLensModelIsRefusedByName) {
  EXPECT_THAT(FromProto(v1::Calibration()).status().ToString(),
              testing::HasSubstr("INVALID_ARGUMENT: model"));
}

}  // namespace
}  // namespace monoslam
