#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "common/geometry/calibration.h"
#include "common/net/channel.h"
#include "monoslam/v1/slam.grpc.pb.h"

// The generated stub with just enough around it for short tests. It shares no code with the real
// client, so it can break the protocol's rules. Every call gives up after two minutes.

namespace monoslam {

inline constexpr int64_t kFramePeriodNs = 40'000'000;

// A lossless stream of a 64x48 pinhole camera, unless `calibration` is given.
v1::Open OpenOf(const std::string& id);
v1::Open OpenOf(const std::string& id, const Calibration& calibration);

// Its time is `number` frame periods.
v1::Frame FrameOf(int number, std::string jpeg);
v1::Frame GreyFrame(int number, uint8_t grey = 128);

class RawRobot {
 public:
  // Sends nothing.
  explicit RawRobot(const std::shared_ptr<grpc::Channel>& channel,
                    const std::string& id_in_metadata = "");
  // Sends `open` and waits for the reply, which is empty if the stream was refused.
  RawRobot(const std::shared_ptr<grpc::Channel>& channel, const v1::Open& open);
  // Cuts the stream off, if it is still open.
  ~RawRobot();

  const v1::Opened& opened() const { return opened_; }

  bool Send(const v1::Open& open);
  bool Send(const v1::Frame& frame);
  // Empty once the stream has ended.
  v1::TrackResponse Receive();
  v1::TrackResponse Ask(const v1::Frame& frame);

  void CloseWrites() { stream_->WritesDone(); }
  // Waits for the server to end the stream.
  absl::Status Outcome();

 private:
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::TrackRequest, v1::TrackResponse>> stream_;
  v1::Opened opened_;
};

class RawWatcher {
 public:
  // Waits for the first response.
  RawWatcher(const std::shared_ptr<grpc::Channel>& channel, const std::string& id,
             bool omit_map = false);
  ~RawWatcher();

  // The newest response. Empty once the stream has ended.
  const v1::WatchResponse& last() const { return last_; }
  bool Next();
  // Waits for the server to end the stream.
  absl::Status Outcome();

 private:
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReader<v1::WatchResponse>> stream_;
  v1::WatchResponse last_;
};

// The unary calls.
class RawAdmin {
 public:
  explicit RawAdmin(const std::shared_ptr<grpc::Channel>& channel)
      : stub_(v1::Slam::NewStub(channel)) {}

  absl::StatusOr<v1::ListSessionsResponse> List();
  absl::StatusOr<v1::GetSessionResponse> Get(const std::string& id);
  absl::Status Reset(const std::string& id);
  absl::Status Delete(const std::string& id);

 private:
  std::unique_ptr<v1::Slam::Stub> stub_;
};

void SetGenerousDeadline(grpc::ClientContext& context);

}  // namespace monoslam
