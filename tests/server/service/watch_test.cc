#include "tests/server/service/scripted_server.h"
#include "tests/server/session/map_copy.h"

namespace monoslam {
namespace {

// Each frame replaces all of `count` landmarks. Their x is the frame.
Script ReplaceLandmarks(uint64_t count) {
  return [count](const Cue& cue, Estimate& estimate) {
    for (uint64_t id = cue.frames * count; id < (cue.frames + 1) * count; ++id) {
      estimate.map_changes.added.push_back(LandmarkAt(id, cue.frames));
      if (cue.frames > 0) estimate.map_changes.removed.push_back(id - count);
    }
  };
}

TEST(Watch, EveryWatcherGetsASnapshotAndThenEachChange) {
  const ScriptedServer server(ReplaceLandmarks(1));
  RawRobot robot(server.Dial(), OpenOf("a"));
  robot.Ask(GreyFrame(0));
  robot.Ask(GreyFrame(1));
  RawWatcher first(server.Dial(), "a");
  RawWatcher second(server.Dial(), "a");
  robot.Ask(GreyFrame(2));
  robot.CloseWrites();

  for (RawWatcher* watcher : {&first, &second}) {
    MapCopy copy = {{99, 0}};
    EXPECT_TRUE(watcher->last().session().connected());
    EXPECT_EQ(watcher->last().estimate().frame_number(), 1);
    ApplyStep(watcher->last().map_changes(), copy);
    EXPECT_EQ(copy, (MapCopy{{1, 1}}));

    ASSERT_TRUE(watcher->Next());
    EXPECT_EQ(watcher->last().estimate().frame_number(), 2);
    EXPECT_FALSE(watcher->last().map_changes().clear());
    ApplyStep(watcher->last().map_changes(), copy);
    EXPECT_EQ(copy, (MapCopy{{2, 2}}));

    while (!watcher->last().has_session()) ASSERT_TRUE(watcher->Next());
    EXPECT_FALSE(watcher->last().session().connected());
  }
}

TEST(Watch, AWatcherMayAskForPosesOnly) {
  const ScriptedServer server(ReplaceLandmarks(1));
  RawRobot robot(server.Dial(), OpenOf("a"));
  RawWatcher watcher(server.Dial(), "a", /*omit_map=*/true);
  robot.Ask(GreyFrame(0));
  ASSERT_TRUE(watcher.Next());
  EXPECT_TRUE(watcher.last().estimate().has_map_from_camera());
  EXPECT_FALSE(watcher.last().has_map_changes() || watcher.last().estimate().has_map_changes());
}

TEST(Watch, AMapAboveTheMessageLimitComesInChunks) {
  const ScriptedServer server(ReplaceLandmarks(60'000));
  RawRobot robot(server.Dial(), OpenOf("a"));
  EXPECT_TRUE(robot.Ask(GreyFrame(0)).estimate().map_changes().more());

  RawWatcher watcher(server.Dial(), "a");
  MapCopy copy;
  size_t bytes = 0;
  do {
    ApplyStep(watcher.last().map_changes(), copy);
    bytes += watcher.last().ByteSizeLong();
  } while (watcher.last().map_changes().more() && watcher.Next());
  EXPECT_EQ(copy.size(), 60'000);
  EXPECT_GT(bytes, 4 << 20);
}

TEST(Watch, AWatcherThatStopsReadingDelaysNobodyAndIsResynchronised) {
  constexpr int kFrames = 600;
  const ScriptedServer server(ReplaceLandmarks(500));
  RawRobot robot(server.Dial(), OpenOf("a"));
  RawWatcher watcher(server.Dial(), "a");
  for (int i = 0; i < kFrames; ++i) ASSERT_TRUE(robot.Ask(GreyFrame(i)).has_estimate());
  ASSERT_TRUE(server.Admin().Delete("a").ok());

  MapCopy copy;
  uint64_t seen = 0;
  uint64_t missed = 0;
  int snapshots = 0;
  while (watcher.Next()) {
    seen += watcher.last().has_estimate() ? 1 : 0;
    missed += watcher.last().missed_estimates();
    snapshots += watcher.last().map_changes().clear() ? 1 : 0;
    ApplyStep(watcher.last().map_changes(), copy);
  }
  EXPECT_EQ(seen + missed, kFrames);
  // What it missed was not kept for it.
  EXPECT_GT(missed, kFrames / 2);
  EXPECT_GE(snapshots, 2);
  ASSERT_EQ(copy.size(), 500);
  EXPECT_EQ(copy.begin()->second, kFrames - 1);
}

}  // namespace
}  // namespace monoslam
