#include "server/store/map_codec.h"

#include <gmock/gmock.h>

#include <cstring>
#include <functional>
#include <limits>

#include "common/formats/file.h"
#include "server/store/envelope.h"
#include "server/store/map_ply.h"
#include "tests/server/store/made_up_map.h"
#include "tests/support/failure_message.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

TEST(MapFile, KeepsEveryField) {
  KeyframeMap map = MadeUpMap(3);
  map.metric = true;
  map.links.push_back({3, 1, true});
  Keyframe& keyframe = map.keyframes[2];
  keyframe.time_ns = -5;
  keyframe.map_from_camera.rigid.rotation << 0, -1, 0, 1, 0, 0, 0, 0, 1;
  keyframe.map_from_camera.scale = 1.5;
  keyframe.scene_distance = 4;
  map.points[20].ray_by_pixel << 1, 2, 3, 4;

  const KeyframeMap read = DecodeMapFile(EncodeMapFile(map)).value();
  EXPECT_TRUE(read.metric);
  ASSERT_EQ(read.links.size(), 3);
  EXPECT_TRUE(read.links[2].is_loop && read.links[2].from == 3 && read.links[2].to == 1);
  const Keyframe& second = read.keyframes.at(2);
  EXPECT_EQ(second.time_ns, -5);
  EXPECT_EQ(second.map_from_camera * Eigen::Vector3d(2, 0, 0), Eigen::Vector3d(2, 3, 0));
  EXPECT_EQ(second.scene_distance, 4);
  EXPECT_EQ(second.pixel_size, 0.002);
  EXPECT_EQ(second.observations->at(0).point, 20);
  EXPECT_EQ(second.observations->at(0).ray, Eigen::Vector2f(0.25, -0.5));
  EXPECT_EQ(second.observations->at(0).descriptor, (Descriptor{2, 2, 3, ~uint64_t{2}}));
  const MapPoint& point = read.points.at(20);
  EXPECT_EQ(point.host, 2);
  EXPECT_EQ(point.ray, Eigen::Vector2d(0.25, -0.5));
  EXPECT_EQ(point.inverse_depth, 0.5);
  EXPECT_EQ(point.inverse_depth_sigma, 0.01);
  EXPECT_EQ(point.ray_by_pixel(0, 1), 2);
  EXPECT_EQ(point.appearance->pixel(), Eigen::Vector2d(7, 9));
  EXPECT_EQ(point.appearance->bytes().back(), 2);
}

TEST(MapFile, EveryCutAndEveryChangedByteIsRefused) {
  const std::string file = EncodeMapFile(MadeUpMap(1));
  for (size_t i = 1; i < file.size(); ++i) {
    ASSERT_THAT(FailureMessage(DecodeMapFile(file.substr(0, i))), HasSubstr("cut off")) << i;
    std::string damaged = file;
    damaged[i] ^= 1;
    ASSERT_FALSE(DecodeMapFile(damaged).ok()) << i;
  }
  EXPECT_THAT(FailureMessage(DecodeMapFile(file + "\n")), HasSubstr("damaged"));
  EXPECT_THAT(FailureMessage(DecodeMapFile("ply\n")), HasSubstr("not in Monoslam's own format"));
}

TEST(MapFile, ANewerVersionIsNamed) {
  std::string file = EncodeMapFile(MadeUpMap(1));
  file[12] = 7;
  EXPECT_THAT(FailureMessage(DecodeMapFile(file)), HasSubstr("version 7"));
}

TEST(MapFile, ASoundChecksumDoesNotExcuseAnUnusableField) {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  using Point = v1::StoredPoint;
  using Frame = v1::StoredKeyframe;
  using Link = v1::StoredLink;
  const std::vector<std::pair<const char*, std::function<void(Frame&, Point&, Link&)>>> spoilers = {
      {"`id`", [](Frame& k, Point&, Link&) { k.set_id(1); }},
      {"`id`", [](Frame&, Point& p, Link&) { p.set_id(UINT64_MAX); }},
      {"`rotation`", [](Frame& k, Point&, Link&) { k.set_rotation(0, -1); }},
      {"`rotation`", [](Frame& k, Point&, Link&) { k.add_rotation(0); }},
      {"`translation`", [](Frame& k, Point&, Link&) { k.set_translation(2, kNan); }},
      {"`scale`", [](Frame& k, Point&, Link&) { k.set_scale(0); }},
      {"`scene_distance`", [](Frame& k, Point&, Link&) { k.set_scene_distance(1e300); }},
      {"`pixel_size`", [](Frame& k, Point&, Link&) { k.set_pixel_size(-1); }},
      {"`observations`", [](Frame& k, Point&, Link&) { k.clear_observations(); }},
      {"`observations`", [](Frame& k, Point&, Link&) { k.mutable_observations()->add_points(1); }},
      {"`observations`",
       [](Frame& k, Point&, Link&) { k.mutable_observations()->set_rays(1, NAN); }},
      {"`host`", [](Frame&, Point& p, Link&) { p.set_host(9); }},
      {"`ray`", [](Frame&, Point& p, Link&) { p.set_ray(0, 1e30); }},
      {"`inverse_depth`", [](Frame&, Point& p, Link&) { p.set_inverse_depth(kNan); }},
      {"`inverse_depth_sigma`", [](Frame&, Point& p, Link&) { p.set_inverse_depth_sigma(-1); }},
      {"`ray_by_pixel`", [](Frame&, Point& p, Link&) { p.set_ray_by_pixel(0, 0); }},
      {"`appearance`", [](Frame&, Point& p, Link&) { p.mutable_appearance()->set_patches("x"); }},
      {"`appearance`", [](Frame&, Point& p, Link&) { p.mutable_appearance()->set_pixel(0, 1e10); }},
      {"`from_keyframe`", [](Frame&, Point&, Link& l) { l.set_from_keyframe(9); }},
      {"`to_keyframe`", [](Frame&, Point&, Link& l) { l.set_to_keyframe(1); }}};
  for (const auto& [field, spoil] : spoilers) {
    v1::StoredMap stored = Unseal<v1::StoredMap>(EncodeMapFile(MadeUpMap(2))).value();
    spoil(*stored.mutable_keyframes(1), *stored.mutable_points(1), *stored.mutable_links(0));
    EXPECT_THAT(FailureMessage(DecodeMapFile(Seal(stored))), HasSubstr(field));
  }
}

TEST(MapFile, VersionOneStaysReadable) {
  const KeyframeMap map =
      DecodeMapFile(ReadFile(MONOSLAM_STORED "/version1.msmap", 1 << 20).value()).value();
  EXPECT_EQ(map.keyframes.size(), 2);
  EXPECT_EQ(map.points.size(), 83);
}

TEST(MapPly, HasTheLandmarksAndThenTheKeyframes) {
  const std::string ply = EncodeMapPly(MadeUpMap(2));
  EXPECT_THAT(ply, HasSubstr("element vertex 4\n"));
  constexpr size_t kVertexBytes = 19;
  const std::string body = ply.substr(ply.find("end_header\n") + 11);
  ASSERT_EQ(body.size(), 4 * kVertexBytes);
  Eigen::Vector3f position;
  std::memcpy(position.data(), &body[kVertexBytes], 12);
  EXPECT_EQ(position, Eigen::Vector3f(2.5, -1, 2));
  std::memcpy(position.data(), &body[3 * kVertexBytes], 12);
  EXPECT_EQ(position, Eigen::Vector3f(2, 0, 0));
}

}  // namespace
}  // namespace monoslam
