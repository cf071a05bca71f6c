#include "client/load/load_run.h"

#include <grpcpp/channel.h>

#include <algorithm>
#include <cmath>
#include <queue>
#include <random>

#include "absl/strings/str_format.h"
#include "client/load/audience.h"
#include "client/load/robot.h"
#include "client/uplink/call_failure.h"
#include "common/net/channel.h"
#include "common/net/session_id.h"

namespace monoslam {
namespace {

using Fleet = std::vector<std::unique_ptr<LoadRobot>>;

// A robot's next frame.
struct Appointment {
  double due_s = 0;
  LoadRobot* robot = nullptr;
  uint64_t step = 0;
  double next_cut_s = 0;

  bool operator>(const Appointment& other) const { return due_s > other.due_s; }
};

absl::Status OpenSessions(const Fleet& fleet, EventLoop& loop) {
  for (const auto& robot : fleet) robot->Connect();
  const auto has_reply = [](const auto& robot) { return robot->opened() || robot->idle(); };
  if (!loop.RunUntil([&] { return std::ranges::all_of(fleet, has_reply); }, kLoadPatienceS)) {
    return absl::DeadlineExceededError("the sessions were not opened in time");
  }
  absl::Status status;
  for (const auto& robot : fleet) status.Update(robot->first_error());
  return status;
}

// Offers each frame when it is due, whatever became of those before. Returns how many were lost.
uint64_t Drive(const LoadPlan& plan, const Fleet& fleet, EventLoop& loop,
               const std::function<bool()>& stop) {
  std::priority_queue<Appointment, std::vector<Appointment>, std::greater<>> diary;
  for (size_t i = 0; i < fleet.size(); ++i) {
    // Real cameras are not in step, and neither are their links' failures.
    const double phase = static_cast<double>(i) / static_cast<double>(fleet.size());
    const double period_s = 1e-9 * static_cast<double>(fleet[i]->clip().GapNs(0));
    const double start_s = (std::floor(phase * plan.ramp_s / period_s) + phase) * period_s;
    diary.push(
        {start_s, fleet[i].get(), 0, phase * plan.ramp_s + (1 - phase) * plan.reconnect_every_s});
  }
  std::mt19937_64 random(plan.seed);
  std::bernoulli_distribution is_lost(plan.loss);
  uint64_t lost = 0;
  loop.RestartClock();
  while (diary.top().due_s < plan.seconds && !stop()) {
    Appointment next = diary.top();
    diary.pop();
    while (loop.RunOne(next.due_s)) {
    }
    if (plan.reconnect_every_s > 0 && next.due_s >= next.next_cut_s) {
      next.robot->Cut();
      next.next_cut_s += plan.reconnect_every_s;
      loop.RunUntil([&] { return next.robot->idle(); }, kLoadPatienceS);
    }
    if (is_lost(random)) {
      ++lost;
    } else {
      next.robot->Offer(next.step, next.due_s);
    }
    next.due_s += 1e-9 * static_cast<double>(next.robot->clip().GapNs(next.step++));
    diary.push(next);
  }
  return lost;
}

// False if the server had to be cut off.
bool CloseStreams(const Fleet& fleet, EventLoop& loop, double patience_s) {
  const auto all_idle = [&] { return std::ranges::all_of(fleet, &LoadRobot::idle); };
  for (const auto& robot : fleet) robot->Close();
  if (loop.RunUntil(all_idle, patience_s)) return true;
  for (const auto& robot : fleet) robot->Cut();
  while (!loop.RunUntil(all_idle, 1)) {
  }
  return false;
}

absl::Status DeleteSessions(const Endpoint& server, const std::vector<std::string>& ids) {
  const auto stub = v1::Slam::NewStub(OpenChannel(server));
  for (const std::string& id : ids) {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(10));
    context.AddMetadata(kSessionIdMetadata, id);
    v1::DeleteSessionRequest request;
    request.set_session_id(id);
    v1::DeleteSessionResponse response;
    absl::Status status = FromGrpc(stub->DeleteSession(&context, request, &response));
    if (!status.ok() && !absl::IsNotFound(status)) return status;
  }
  return absl::OkStatus();
}

void AddUp(const Fleet& fleet, LoadResult& result) {
  for (const auto& robot : fleet) {
    const RobotResult& added = result.robots.emplace_back(robot->TakeResult());
    result.reconnects += added.reconnects;
    result.errors += added.errors;
    result.first_error.Update(added.first_error);
  }
  result.errors += result.audience.errors;
  result.first_error.Update(result.audience.first_error);
  result.total = Summarise(AllFrames(result));
}

}  // namespace

absl::StatusOr<LoadResult> RunLoad(const LoadPlan& plan, const std::vector<Clip>& clips,
                                   const std::function<bool()>& stop) {
  EventLoop loop;
  Fleet fleet;
  std::vector<std::string> ids;
  const std::string run = RandomSessionId();
  for (int i = 0; i < plan.sessions; ++i) {
    ids.push_back(absl::StrFormat("load-%s-%03d", run.substr(run.size() - 6), i + 1));
    fleet.push_back(std::make_unique<LoadRobot>(plan, clips[i % clips.size()], ids.back(), &loop));
  }
  if (const absl::Status opened = OpenSessions(fleet, loop); !opened.ok()) {
    CloseStreams(fleet, loop, 0);
    DeleteSessions(plan.server, ids).IgnoreError();
    return ExplainCall(plan.server, opened);
  }

  LoadResult result;
  Audience audience(plan.server, ids, plan.watchers);
  result.lost = Drive(plan, fleet, loop, stop);
  result.seconds = stop() ? std::min(loop.now_s(), plan.seconds) : plan.seconds;
  if (!CloseStreams(fleet, loop, kLoadPatienceS)) {
    ++result.errors;
    result.first_error = absl::DeadlineExceededError("the last frames were never answered");
  }
  result.audience = audience.Leave();
  AddUp(fleet, result);
  result.clean_up = DeleteSessions(plan.server, ids);
  return result;
}

std::vector<FrameRecord> AllFrames(const LoadResult& result) {
  std::vector<FrameRecord> frames;
  for (const RobotResult& robot : result.robots) {
    frames.insert(frames.end(), robot.frames.begin(), robot.frames.end());
  }
  return frames;
}

}  // namespace monoslam
