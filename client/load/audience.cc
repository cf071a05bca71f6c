#include "client/load/audience.h"

#include <grpcpp/channel.h>

#include <algorithm>

#include "common/net/channel.h"
#include "common/net/session_id.h"
#include "monoslam/v1/slam.grpc.pb.h"

namespace monoslam {

class Audience::Watcher {
 public:
  Watcher(const Endpoint& server, const std::string& session_id, EventLoop& loop,
          AudienceResult* result)
      : stub_(v1::Slam::NewStub(OpenChannel(server))), result_(*result) {
    v1::WatchRequest request;
    request.set_session_id(session_id);
    request.set_omit_map(true);
    context_.AddMetadata(kSessionIdMetadata, session_id);
    stream_ = stub_->AsyncWatch(&context_, request, loop.queue(), &on_read_);
  }

  void Leave() {
    leaving_ = true;
    context_.TryCancel();
  }

  bool served() const { return served_ || ended_; }
  bool ended() const { return ended_; }

 private:
  // Also called when the stream has started, with `response_` still empty.
  void OnRead(bool ok) {
    if (!ok) return stream_->Finish(&status_, &on_finished_);
    served_ |= response_.has_session();
    result_.estimates += response_.has_estimate() ? 1 : 0;
    result_.missed += response_.missed_estimates();
    stream_->Read(&response_, &on_read_);
  }

  void OnFinished() {
    ended_ = true;
    if (status_.ok() || (leaving_ && status_.error_code() == grpc::CANCELLED)) return;
    ++result_.errors;
    result_.first_error.Update(FromGrpc(status_));
  }

  const std::unique_ptr<v1::Slam::Stub> stub_;
  AudienceResult& result_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientAsyncReader<v1::WatchResponse>> stream_;
  v1::WatchResponse response_;
  grpc::Status status_;
  bool served_ = false;
  bool leaving_ = false;
  bool ended_ = false;
  EventLoop::Completion on_read_ = [this](bool ok) { OnRead(ok); };
  EventLoop::Completion on_finished_ = [this](bool) { OnFinished(); };
};

Audience::Audience(const Endpoint& server, const std::vector<std::string>& session_ids,
                   int watchers) {
  for (int i = 0; i < watchers; ++i) {
    watchers_.push_back(
        std::make_unique<Watcher>(server, session_ids[i % session_ids.size()], loop_, &result_));
  }
  loop_.RunUntil([&] { return std::ranges::all_of(watchers_, &Watcher::served); }, kLoadPatienceS);
  thread_ = std::jthread([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) loop_.RunOne(loop_.now_s() + 0.1);
    for (const auto& watcher : watchers_) watcher->Leave();
    while (!std::ranges::all_of(watchers_, &Watcher::ended)) loop_.RunOne(loop_.now_s() + 1);
  });
}

Audience::~Audience() = default;

AudienceResult Audience::Leave() {
  thread_.request_stop();
  thread_.join();
  return result_;
}

}  // namespace monoslam
