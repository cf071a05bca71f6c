#include <gmock/gmock.h>

#include "absl/strings/str_cat.h"
#include "common/formats/trajectory.h"
#include "tests/e2e/simulated_room.h"

namespace monoslam {
namespace {

// The examples on Debian's Python, with freshly generated modules.
class PythonExamples : public testing::Test {
 protected:
  void SetUp() override {
    const Outcome generated = Process(Source("generate.sh"), {modules_.path()}).Wait();
    ASSERT_EQ(generated.exit_code, 0) << generated.err;
  }

  static std::string Source(const std::string& name) {
    return MONOSLAM_SOURCE_DIR "/client/python/" + name;
  }

  Process Start(const std::string& name, Arguments arguments) const {
    arguments.insert(arguments.begin(),
                     {"PYTHONPATH=" + modules_.path(), "PYTHONDONTWRITEBYTECODE=1", Source(name)});
    return {"/usr/bin/env", server_.Addressed(arguments)};
  }

  const ScratchFolder modules_;
  const ServerProcess server_;
};

TEST_F(PythonExamples, StreamingGivesThePosesThatReplayDoes) {
  const SimulatedRoom room(20);
  room.Write("lens.yaml",
             "image_width: 320\nimage_height: 240\n"
             "camera_matrix: {rows: 3, cols: 3, data: [250, 0, 160, 0, 251, 120, 0, 0, 1]}\n"
             "distortion_model: plumb_bob\n"
             "distortion_coefficients: {rows: 1, cols: 5, data: [-0.2, 0.06, 0, 0, 0]}\n");
  const Outcome replayed = server_.Run({"replay", room / "rgb", "--fps", "25", "--camera",
                                        room / "lens.yaml", "--trajectory", room / "replayed"});
  ASSERT_EQ(replayed.exit_code, 0) << replayed.err;

  const Outcome streamed =
      Start("stream_frames.py",
            {room / "rgb", "--fps", "25", "--size", "320", "240", "--intrinsics", "250", "251",
             "160", "120", "--distortion", "-0.2", "0.06", "0", "0", "0"})
          .Wait();
  ASSERT_EQ(streamed.exit_code, 0) << streamed.err;
  const Trajectory expected = ReadTrajectory(room / "replayed").value();
  const Trajectory poses = ReadTrajectory(room.Write("streamed", streamed.out)).value();
  ASSERT_EQ(poses.size(), 20);
  EXPECT_EQ(poses.back().time_ns, 760'000'000);
  const Eigen::Vector3d end = expected.back().map_from_camera.translation;
  EXPECT_GT(end.norm(), 1e-3);
  EXPECT_LT((poses.back().map_from_camera.translation - end).norm(), 1e-6);
}

TEST_F(PythonExamples, WatchingGetsTheWholeMapAndEndsWithTheSession) {
  const Outcome early = Start("watch_session.py", {"rover"}).Wait();
  EXPECT_EQ(early.exit_code, 1);
  EXPECT_THAT(early.err, testing::HasSubstr("NOT_FOUND"));

  const SimulatedRoom room(10);
  ASSERT_EQ(server_.Run({"replay", room.path(), "--session", "rover"}).exit_code, 0);
  const int landmarks =
      server_.Run({"sessions", "show", "rover", "--json"}).json()["session"]["landmarks"];
  ASSERT_GT(landmarks, 0);
  Process watch = Start("watch_session.py", {"rover"});
  ASSERT_TRUE(watch.AwaitOutput(" landmarks"));
  EXPECT_THAT(watch.out(), testing::StartsWith("frame 9: at "));
  EXPECT_THAT(watch.out(), testing::HasSubstr(absl::StrCat(", ", landmarks, " landmarks")));
  ASSERT_EQ(server_.Run({"sessions", "delete", "rover"}).exit_code, 0);
  EXPECT_EQ(watch.Wait().exit_code, 0);
}

}  // namespace
}  // namespace monoslam
