#include "server/session/map_log.h"

#include <gmock/gmock.h>

#include <random>
#include <vector>

#include "tests/server/session/map_copy.h"

namespace monoslam {
namespace {

MapChanges LandmarkChanges(std::vector<MapLandmark> added, std::vector<MapLandmark> moved,
                           std::vector<uint64_t> removed) {
  return {std::move(added), std::move(moved), std::move(removed), {}, {}, {}};
}

struct MapReader {
  v1::MapChanges Step(const MapLog& log) {
    v1::MapChanges step;
    log.Read(cursor, &step);
    EXPECT_LE(step.added_size() + step.moved_size() + step.removed_size(), 2000);
    for (const v1::Landmark& moved : step.moved()) EXPECT_TRUE(copy.contains(moved.id()));
    ApplyStep(step, copy);
    return step;
  }

  MapLog::Cursor cursor;
  MapCopy copy;
};

TEST(MapLog, AReaderThatKeepsUpGetsExactlyEachFramesChanges) {
  MapLog log;
  MapReader reader;
  log.Apply(1, LandmarkChanges({LandmarkAt(1, 10), LandmarkAt(2, 20), LandmarkAt(3, 30)}, {}, {}));
  EXPECT_TRUE(reader.Step(log).clear());
  EXPECT_FALSE(log.HasNews(reader.cursor));

  log.Apply(1, LandmarkChanges({LandmarkAt(4, 40)}, {LandmarkAt(2, 21)}, {1}));
  const v1::MapChanges step = reader.Step(log);
  EXPECT_FALSE(step.clear());
  EXPECT_EQ(step.added_size(), 1);
  EXPECT_EQ(step.moved_size(), 1);
  EXPECT_THAT(step.removed(), testing::ElementsAre(1));
  EXPECT_EQ(reader.copy, (MapCopy{{2, 21}, {3, 30}, {4, 40}}));
}

TEST(MapLog, ALoopGoesWithItsKeyframe) {
  MapLog log;
  MapReader reader;
  MapChanges changes;
  changes.keyframes = {{1, 10, {}}, {2, 20, {}}, {3, 30, {}}};
  changes.loops = {{3, 1}, {3, 2}};
  log.Apply(1, changes);
  EXPECT_EQ(reader.Step(log).loops_size(), 2);

  changes = {};
  changes.removed_keyframes = {2};
  log.Apply(1, changes);
  EXPECT_THAT(reader.Step(log).removed_keyframes(), testing::ElementsAre(2));
  const v1::MapChanges snapshot = MapReader().Step(log);
  EXPECT_EQ(snapshot.keyframes_size(), 2);
  ASSERT_EQ(snapshot.loops_size(), 1);
  EXPECT_EQ(snapshot.loops(0).to_keyframe(), 1);
}

TEST(MapLog, ANewMapReplacesTheOld) {
  MapLog log;
  MapReader reader;
  log.Apply(1, LandmarkChanges({LandmarkAt(1, 10)}, {}, {}));
  reader.Step(log);
  log.Apply(2, LandmarkChanges({LandmarkAt(2, 20)}, {}, {1}));
  EXPECT_EQ(reader.Step(log).map_id(), 2);
  EXPECT_EQ(reader.copy, (MapCopy{{2, 20}}));
}

TEST(MapLog, OldRemovalsAreForgottenAndAReaderThatMissedThemStartsAgain) {
  MapLog log;
  MapReader reader;
  log.Apply(1, LandmarkChanges({LandmarkAt(0, 0)}, {}, {}));
  reader.Step(log);
  for (uint64_t id = 1; id <= 10000; ++id)
    log.Apply(1, LandmarkChanges({LandmarkAt(id, 7)}, {}, {id - 1}));
  const v1::MapChanges step = reader.Step(log);
  EXPECT_TRUE(step.clear());
  EXPECT_EQ(step.removed_size(), 0);
  EXPECT_EQ(reader.copy, (MapCopy{{10000, 7}}));
}

TEST(MapLog, ReadersOfAnyPaceEndUpWithTheTrueMap) {
  std::mt19937 random(1);
  MapLog log;
  MapCopy truth;
  uint64_t next_id = 0;
  std::vector<MapReader> readers(5);
  int complete_copies = 0;
  for (int frame = 0; frame < 200; ++frame) {
    MapChanges changes;
    const unsigned rarity = random() % 10 == 0 ? 4 : 300;
    for (auto& [id, x] : truth) {
      const auto dice = random() % rarity;
      if (dice == 0) changes.removed.push_back(id);
      if (dice == 1) changes.moved.push_back(LandmarkAt(id, x += 1));
    }
    for (const uint64_t id : changes.removed) truth.erase(id);
    for (int i = frame % 50 == 0 ? 4500 : 10; i > 0; --i) {
      changes.added.push_back(LandmarkAt(++next_id, frame));
      truth[next_id] = frame;
    }
    log.Apply(1, changes);
    for (size_t i = 0; i < readers.size(); ++i) {
      if (random() % (1 + i * i) != 0 || readers[i].Step(log).more()) continue;
      ASSERT_TRUE(readers[i].copy == truth) << "reader " << i << ", frame " << frame;
      ++complete_copies;
    }
  }
  EXPECT_GT(complete_copies, 200);
  for (MapReader& reader : readers) {
    while (log.HasNews(reader.cursor)) reader.Step(log);
    EXPECT_TRUE(reader.copy == truth);
  }
}

}  // namespace
}  // namespace monoslam
