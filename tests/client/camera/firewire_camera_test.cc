#include "client/camera/firewire_camera.h"

#include <gmock/gmock.h>

#include "absl/time/clock.h"
#include "tests/client/camera/fake_dc1394.h"
#include "tests/support/failure_message.h"

namespace monoslam {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class FirewireTest : public testing::Test {
 protected:
  FirewireTest() { request_.source = "firewire"; }

  std::unique_ptr<LiveCamera> Open() const { return LiveCamera::Open(request_).value(); }
  std::string Refusal() const { return FailureMessage(LiveCamera::Open(request_)); }

  FakeFirewireBus bus_;
  CameraRequest request_;
};

TEST_F(FirewireTest, ACameraIsChosenByItsGuid) {
  EXPECT_THAT(Refusal(), HasSubstr("no FireWire camera"));
  bus_.Attach(0xa1);
  const FakeIidcCamera& second = bus_.Attach(0xb09d0100a01a9a);
  EXPECT_THAT(Refusal(), HasSubstr("firewire:00000000000000a1, firewire:00b09d0100a01a9a"));
  request_.source = "firewire:left";
  EXPECT_THAT(Refusal(), HasSubstr("expected a GUID"));
  request_.source = "firewire:77";
  EXPECT_THAT(Refusal(), HasSubstr("Attached: firewire:00000000000000a1"));
  request_.source = "firewire:0xB09D0100A01A9A";
  const auto camera = Open();
  EXPECT_TRUE(second.transmitting);
  EXPECT_EQ(second.mode, DC1394_VIDEO_MODE_640x480_MONO8);
  EXPECT_EQ(second.rate, DC1394_FRAMERATE_30);
  EXPECT_EQ(ListFirewireCameras().at(1).modes.size(), 5);
}

TEST_F(FirewireTest, S800IsUsedWhereFramesArriveAndElseS400) {
  const FakeIidcCamera& fake = bus_.Attach(1, /*b_capable=*/true);
  EXPECT_THAT(Open()->info().warnings, ElementsAre());
  EXPECT_EQ(fake.speed, DC1394_ISO_SPEED_800);
  bus_.fastest = DC1394_ISO_SPEED_400;
  const auto camera = Open();
  EXPECT_THAT(camera->info().warnings, ElementsAre(HasSubstr("uses 400")));
  EXPECT_TRUE(camera->Read(absl::ZeroDuration()).ok());
}

TEST_F(FirewireTest, TwoCamerasShareTheBusAndGiveItsBandwidthBack) {
  const FakeIidcCamera& first = bus_.Attach(1);
  bus_.Attach(2);
  request_.rate_hz = 60;
  request_.source = "firewire:1";
  auto camera = Open();
  request_.source = "firewire:2";
  EXPECT_THAT(Refusal(), HasSubstr("share its bandwidth"));
  request_.rate_hz = 30;
  EXPECT_EQ(Refusal(), "");
  camera.reset();
  EXPECT_EQ(first.bandwidth, 0);
  EXPECT_EQ(first.handles, 0);
  EXPECT_FALSE(first.transmitting);
}

TEST_F(FirewireTest, AFormat7RegionTakesOnlyTheBandwidthOfItsRate) {
  const FakeIidcCamera& fake = bus_.Attach(1);
  request_.width = 800;
  request_.height = 600;
  request_.left = 240;
  EXPECT_NEAR(Open()->info().rate_hz, 30, 0.1);
  EXPECT_EQ(fake.packet_bytes, 800 * 600 * 30 / 8000);
  EXPECT_EQ(fake.left, 240);
  request_.width = 801;
  EXPECT_THAT(Refusal(), AllOf(HasSubstr("refuses the region 801x600"), HasSubstr("steps of 8x2"),
                               HasSubstr("MONO8 640x480 at 15, 30, 60 Hz"),
                               HasSubstr("FORMAT7_0:RAW8 up to 1280x960")));
}

TEST_F(FirewireTest, EachCodingGivesTheNewestFramesGrey) {
  FakeIidcCamera& fake = bus_.Attach(1);
  // 0x0808 in 12 bits is 0x80 in 8.
  for (const auto& [format, grey] :
       {std::pair("MONO8", 8), {"YUV422", 8}, {"FORMAT7_0:RAW8", 8}, {"MONO16", 0x80}}) {
    request_.format = format;
    const auto camera = Open();
    for (int round = 0; round < 5; ++round) {
      fake.Deliver(1);
      fake.Deliver(8);
      GreyImage scratch;
      const RawFrame frame = camera->Read(absl::ZeroDuration()).value();
      EXPECT_EQ(ToGrey(frame, &scratch).value().row(479)[639], grey) << format;
    }
    EXPECT_TRUE(absl::IsDeadlineExceeded(camera->Read(absl::Milliseconds(1)).status()));
  }
}

TEST_F(FirewireTest, AStepOfTheWallClockDoesNotReachTheFramesTime) {
  FakeIidcCamera& fake = bus_.Attach(1);
  const auto camera = Open();
  for (const int hours : {-1, 1}) {
    fake.Deliver(0, absl::ToUnixMicros(absl::Now() + absl::Hours(hours)));
    const int64_t before_ns = MonotonicNowNs();
    const int64_t time_ns = camera->Read(absl::ZeroDuration()).value().time_ns;
    EXPECT_GE(time_ns, before_ns);
    EXPECT_LE(time_ns, MonotonicNowNs());
  }
}

TEST_F(FirewireTest, ExposureSetsTheShutterInSeconds) {
  const FakeIidcCamera& fake = bus_.Attach(1);
  request_.exposure_ms = 8;
  request_.gain = 100;
  EXPECT_EQ(Refusal(), "");
  EXPECT_FLOAT_EQ(fake.shutter_s, 0.008);
  EXPECT_EQ(fake.gain, 100);
  request_.exposure_ms = 70;
  EXPECT_THAT(Refusal(), HasSubstr("--exposure from 0 to 62.5"));
}

}  // namespace
}  // namespace monoslam
