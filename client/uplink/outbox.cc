#include "client/uplink/outbox.h"

#include <algorithm>
#include <utility>

namespace monoslam {

Outbox::Outbox(bool lossless, int max_in_flight)
    : lossless_(lossless), max_in_flight_(max_in_flight), congestion_(max_in_flight) {}

std::optional<Outbox::Time> Outbox::oldest() const {
  if (sent_.empty()) return std::nullopt;
  return sent_.front().left;
}

void Outbox::Add(CapturedFrame frame, bool connected) {
  if (!lossless_) {
    if (connected) congestion_.OnFrame(has_waiting());
    lost_ += waiting_.size();
    waiting_.clear();
  }
  waiting_.push_back(std::move(frame));
}

CapturedFrame* Outbox::Depart(Time now) {
  const int ahead = static_cast<int>(sent_.size());
  if (!has_waiting() || ahead >= (lossless_ ? max_in_flight_ : congestion_.window()))
    return nullptr;
  sent_.push_back({std::move(waiting_.front()), now, ahead});
  waiting_.pop_front();
  return &sent_.back().frame;
}

std::optional<Outbox::Sent> Outbox::Answer(Time now, std::optional<int64_t> server_ns) {
  if (sent_.empty()) return std::nullopt;
  Sent answered = std::move(sent_.front());
  sent_.pop_front();
  if (server_ns) {
    congestion_.OnAnswer(std::chrono::nanoseconds(now - answered.left).count() - *server_ns,
                         answered.ahead);
  }
  return answered;
}

std::vector<CapturedFrame> Outbox::Resume(const std::optional<CapturedFrame>& last_seen) {
  const auto is_last = [&](const Sent& sent) {
    return last_seen && sent.frame.number == last_seen->number &&
           sent.frame.time_ns == last_seen->time_ns;
  };
  std::vector<CapturedFrame> seen;
  for (; std::ranges::any_of(sent_, is_last); sent_.pop_front()) {
    seen.push_back(std::move(sent_.front().frame));
  }
  lost_ += seen.size() + (lossless_ ? 0 : sent_.size());
  for (; !sent_.empty(); sent_.pop_back()) {
    if (lossless_) waiting_.push_front(std::move(sent_.back().frame));
  }
  return seen;
}

}  // namespace monoslam
