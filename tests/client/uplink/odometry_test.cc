#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmath>

#include "absl/strings/str_format.h"
#include "client/uplink/line_pipe.h"
#include "client/uplink/live_odometry.h"
#include "client/uplink/odometry_file.h"
#include "tests/support/failure_message.h"
#include "tests/support/scratch_folder.h"

namespace monoslam {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr int64_t kMs = 1'000'000;
constexpr int64_t kBootUnixS = 1'800'000'000;

// At 2 m/s along x, turning at 1 rad/s about z.
std::string DriveLine(int ms, int64_t epoch_s = 0) {
  const double t = ms / 1000.0;
  return absl::StrFormat("%d.%03d %.9f 0 0 0 0 %.9f %.9f", epoch_s + ms / 1000, ms % 1000, 2 * t,
                         std::sin(t / 2), std::cos(t / 2));
}

void ExpectOnTheDrive(const CapturedFrame& frame) {
  const double t = static_cast<double>(frame.time_ns) / 1e9;
  ASSERT_TRUE(frame.odometry_from_base) << t;
  EXPECT_NEAR(frame.odometry_from_base->translation.x(), 2 * t, 1e-7);
  EXPECT_NEAR(frame.odometry_from_base->rotation(0, 0), std::cos(t), 1e-7);
  EXPECT_NEAR(frame.odometry_from_base->rotation(1, 0), std::sin(t), 1e-7);
}

class Odometry : public testing::Test {
 protected:
  OdometryFile FileOf(const std::vector<int>& times_ms) {
    std::string text;
    for (const int ms : times_ms) text += DriveLine(ms) + "\n";
    return OdometryFile::Read(folder_.Write("odometry.txt", text), listen_).value();
  }
  CapturedFrame FrameFrom(OdometryFile& file, int ms) {
    CapturedFrame frame{0, ms * kMs, ""};
    file.Attach(frame, listen_);
    return frame;
  }
  void Feed(const std::string& line, int now_ms) {
    live_.AddLine(line, {now_ms * kMs, now_ms * kMs + kBootUnixS * 1000 * kMs});
  }
  CapturedFrame LiveFrame(int ms) {
    CapturedFrame frame{0, ms * kMs, ""};
    live_.Attach(frame);
    return frame;
  }

  ScratchFolder folder_;
  std::vector<std::string> news_;
  OdometryFile::Warn listen_ = [this](const std::string& news) { news_.push_back(news); };
  LiveOdometry live_{listen_};
};

TEST_F(Odometry, AFileIsInterpolatedButNotAcrossGapsOrBeyondItsEnds) {
  OdometryFile file = FileOf({3000, 3100, 3600, 4101, 4200});
  for (const int ms : {3000, 3033, 3142, 3600, 4101, 4200}) ExpectOnTheDrive(FrameFrom(file, ms));
  for (const int ms : {3601, 2999, 4201}) EXPECT_FALSE(FrameFrom(file, ms).odometry_from_base);
  EXPECT_THAT(news_, ElementsAre(HasSubstr("3.601000 s: it has a gap")));
  EXPECT_EQ(file.attached(), 6);
}

TEST_F(Odometry, ASlowSensorHasAGapOnlyWhereASampleLacks) {
  OdometryFile file = FileOf({1000, 2000, 3100, 5000, 6000});
  for (const int ms : {1500, 3000, 5001}) ExpectOnTheDrive(FrameFrom(file, ms));
  EXPECT_FALSE(FrameFrom(file, 4000).odometry_from_base);
  for (const int ms : {8000, 9000}) Feed(DriveLine(ms), ms);
  ExpectOnTheDrive(LiveFrame(9100));
}

TEST_F(Odometry, AWildTimeCostsOnlyItsOwnSample) {
  OdometryFile file = FileOf({1000, 1100, 99000, 1200, 0, 1300, 1300, 1400});
  EXPECT_THAT(news_, ElementsAre(HasSubstr("leaving out 3 of its 8")));
  for (const int ms : {1050, 1150, 1250, 1350}) ExpectOnTheDrive(FrameFrom(file, ms));
}

TEST_F(Odometry, AFileOnAnotherClockIsReportedOnceWithBothTimes) {
  OdometryFile file = FileOf({1000, 1100});
  for (const int ms : {7000, 8000}) FrameFrom(file, ms);
  EXPECT_THAT(
      news_,
      ElementsAre(HasSubstr(
          "7.000000 s: it runs from 1.000000 to 1.100000 s. Is it on the recording's clock?")));
  EXPECT_EQ(file.attached(), 0);
}

TEST_F(Odometry, LiveLinesMayBeOnEitherClockAndReachALittleAhead) {
  Feed(DriveLine(9000), 9200);
  Feed(DriveLine(9200, kBootUnixS) + "\r", 9200);
  ExpectOnTheDrive(LiveFrame(9050));
  ExpectOnTheDrive(LiveFrame(9350));
  EXPECT_FALSE(LiveFrame(9351).odometry_from_base);
  EXPECT_THAT(news_, ElementsAre(HasSubstr("vision alone")));
}

TEST_F(Odometry, BadLiveLinesAreCountedAndNamedOnceForEachKind) {
  Feed(DriveLine(9000), 9000);
  for (const std::string& line :
       {std::string("# time x y z"), std::string("9.01 nan 0 0 0 0 0 1"), std::string("9.01 1 2"),
        DriveLine(10), DriveLine(20), std::string(2000, '1')}) {
    Feed(line, 9000);
  }
  Feed(DriveLine(9100), 9100);
  ExpectOnTheDrive(LiveFrame(9050));
  EXPECT_EQ(live_.bad_lines(), 5);
  EXPECT_THAT(news_,
              ElementsAre(HasSubstr("nan"), HasSubstr("another clock"), HasSubstr("longer")));
}

TEST_F(Odometry, WhatIsRecordedLiveReplaysToTheBitGapsIncluded) {
  std::vector<CapturedFrame> frames;
  std::string recorded;
  for (int ms = 1000; ms < 4000; ++ms) {
    if (ms % 20 == 0 && (ms < 2000 || ms > 2250)) Feed(DriveLine(ms), ms);
    if (ms % 33 != 0) continue;
    frames.push_back(LiveFrame(ms));
    recorded += frames.back().odometry_line;
  }
  OdometryFile file = OdometryFile::Read(folder_.Write("kept.txt", recorded), listen_).value();
  for (const CapturedFrame& live : frames) {
    const auto again = FrameFrom(file, static_cast<int>(live.time_ns / kMs)).odometry_from_base;
    ASSERT_EQ(again.has_value(), live.odometry_from_base.has_value()) << live.time_ns;
    if (!again) continue;
    EXPECT_EQ(again->rotation, live.odometry_from_base->rotation);
    EXPECT_EQ(again->translation, live.odometry_from_base->translation);
  }
  EXPECT_GT(file.attached(), 60);
  EXPECT_LT(file.attached(), frames.size() - 10);
}

TEST(LinePipe, OutlivesItsWritersAndItsFifo) {
  const ScratchFolder folder;
  const std::string path = folder / "pipe";
  EXPECT_THAT(FailureMessage(LinePipe::Open(path)), HasSubstr("mkfifo"));
  EXPECT_THAT(FailureMessage(LinePipe::Open(folder.Write("file", ""))), HasSubstr("not a pipe"));
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  const std::unique_ptr<LinePipe> pipe = LinePipe::Open(path).value();
  const auto drain = [&] {
    std::vector<std::string> lines;
    pipe->Drain([&](std::string_view line) { lines.emplace_back(line); });
    return lines;
  };
  const auto connect = [&] { return open(path.c_str(), O_WRONLY | O_NONBLOCK); };
  const auto say = [](int writer, const std::string& text) {
    EXPECT_EQ(write(writer, text.data(), text.size()), text.size());
  };
  EXPECT_THAT(drain(), ElementsAre());

  int writer = connect();
  say(writer, "one\ntw");
  EXPECT_THAT(drain(), ElementsAre("one"));
  say(writer, "o\n" + std::string(3000, 'x') + "\nunfinish");
  close(writer);
  EXPECT_THAT(drain(), ElementsAre("two", std::string(1025, 'x')));

  for (const bool new_fifo : {false, true}) {
    if (new_fifo) {
      ASSERT_EQ(unlink(path.c_str()) + mkfifo(path.c_str(), 0600), 0);
    }
    EXPECT_THAT(drain(), ElementsAre());
    writer = connect();
    say(writer, "again\n");
    close(writer);
    EXPECT_THAT(drain(), ElementsAre("again"));
  }
}

}  // namespace
}  // namespace monoslam
