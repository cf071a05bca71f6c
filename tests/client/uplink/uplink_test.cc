#include "client/uplink/uplink.h"

#include <gmock/gmock.h>
#include <grpcpp/server_builder.h>

#include <numeric>

#include "absl/synchronization/notification.h"
#include "monoslam/v1/slam.grpc.pb.h"
#include "tests/support/failure_message.h"

namespace monoslam {
namespace {

using testing::HasSubstr;

// Answers each frame, but not before `released`, and ends with `ending` after `frame_limit` frames.
class ScriptedSlam : public v1::Slam::Service {
 public:
  grpc::Status Track(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::TrackResponse, v1::TrackRequest>* stream) override {
    v1::TrackRequest request;
    stream->Read(&request);
    open = request.open();
    const grpc::string_ref id = context->client_metadata().find("x-session-id")->second;
    routed_id.assign(id.data(), id.size());
    v1::TrackResponse response;
    response.mutable_opened();
    stream->Write(response);
    stream->Write(v1::TrackResponse());  // as a kind from a newer server appears
    for (int i = 0; i < frame_limit && stream->Read(&request); ++i) {
      if (i == 0) got_frame.Notify();
      released.WaitForNotification();
      response.mutable_estimate()->set_frame_number(request.frame().number());
      stream->Write(response);
    }
    return ending;
  }

  v1::Open open;
  std::string routed_id;
  absl::Notification got_frame;
  absl::Notification released;
  int frame_limit = 1000;
  grpc::Status ending;
};

class UplinkTest : public testing::Test {
 protected:
  UplinkTest() {
    int port = 0;
    server_ = grpc::ServerBuilder()
                  .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
                  .RegisterService(&slam_)
                  .BuildAndStart();
    options_.server = "127.0.0.1:" + std::to_string(port);
  }

  absl::StatusOr<std::unique_ptr<Uplink>> Open() {
    return Uplink::Open(options_, [this](const v1::TrackResponse& answer) {
      answered_.push_back(answer.estimate().frame_number());
    });
  }

  ScriptedSlam slam_;
  std::unique_ptr<grpc::Server> server_;
  UplinkOptions options_;
  std::vector<uint64_t> answered_;
};

TEST_F(UplinkTest, ALosslessStreamGetsEveryAnswerInOrder) {
  options_.lossless = true;
  options_.tracker_options["preset"] = "thesis";
  slam_.released.Notify();
  const auto uplink = Open().value();
  std::vector<uint64_t> numbers(200);
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const uint64_t number : numbers) ASSERT_TRUE(uplink->Send({number, 0, "jpeg"}));
  ASSERT_TRUE(uplink->Finish().ok());

  EXPECT_EQ(answered_, numbers);
  EXPECT_EQ(slam_.open.delivery(), v1::DELIVERY_LOSSLESS);
  EXPECT_EQ(slam_.open.options().at("preset"), "thesis");
  EXPECT_THAT(slam_.routed_id, testing::AllOf(testing::Ne(""), slam_.open.session_id()));
}

TEST_F(UplinkTest, ALiveStreamNeverWaitsAndKeepsOnlyTheNewestFrame) {
  options_.max_in_flight = 1;
  const auto uplink = Open().value();
  uplink->Send({0, 0, "jpeg"});
  slam_.got_frame.WaitForNotification();
  for (uint64_t number = 1; number <= 100; ++number) uplink->Send({number, 0, "jpeg"});
  slam_.released.Notify();
  ASSERT_TRUE(uplink->Finish().ok());

  EXPECT_THAT(answered_, testing::ElementsAre(0, 100));
  EXPECT_EQ(uplink->unsent(), 99);
}

TEST_F(UplinkTest, AStreamThatTheServerEndsReleasesTheSenderAndSaysWhy) {
  options_.lossless = true;
  slam_.frame_limit = 3;
  slam_.ending = {grpc::ABORTED, "the session was deleted"};
  slam_.released.Notify();
  const auto uplink = Open().value();
  for (uint64_t number = 0; uplink->Send({number, 0, "jpeg"});) ++number;
  EXPECT_THAT(FailureMessage(uplink->Finish()), HasSubstr("the session was deleted"));
  EXPECT_THAT(answered_, testing::ElementsAre(0, 1, 2));
}

TEST_F(UplinkTest, UnansweredFramesAreAFailureEvenIfTheServerSaysOk) {
  slam_.frame_limit = 0;
  const auto uplink = Open().value();
  uplink->Send({0, 0, "jpeg"});
  EXPECT_TRUE(absl::IsDataLoss(uplink->Finish()));
}

TEST_F(UplinkTest, AnUplinkCanBeAbandonedWhileTheServerHangs) {
  auto uplink = Open().value();
  uplink->Send({0, 0, "jpeg"});
  slam_.got_frame.WaitForNotification();
  uplink.reset();
  slam_.released.Notify();
  EXPECT_THAT(answered_, testing::IsEmpty());
}

TEST_F(UplinkTest, AServerThatIsDownIsNamed) {
  server_->Shutdown();
  EXPECT_THAT(FailureMessage(Open()),
              HasSubstr("no Monoslam server answers at " + options_.server.address));
}

}  // namespace
}  // namespace monoslam
