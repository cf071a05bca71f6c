#include "server/session/session_table.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/net/convert.h"
#include "common/net/session_id.h"

namespace monoslam {
namespace {

// The options are repeated in every list of sessions, which must fit one message.
constexpr size_t kMaxOptionBytes = 4096;

absl::Status Stopping() { return absl::UnavailableError("The server is stopping."); }

absl::Status InCalibration(const absl::Status& error) {
  return absl::InvalidArgumentError(absl::StrCat("calibration: ", error.message()));
}

absl::StatusOr<SessionSpec> SpecOf(const v1::Open& open, const Caller& caller) {
  const std::string id = open.session_id().empty() ? RandomSessionId() : open.session_id();
  if (absl::Status status = CheckSessionId(id); !status.ok()) return status;
  if (!v1::Delivery_IsValid(open.delivery())) {
    return absl::InvalidArgumentError(
        absl::StrCat("delivery is ", open.delivery(), ". Use DELIVERY_LIVE or DELIVERY_LOSSLESS."));
  }
  if (!open.has_calibration()) {
    return absl::InvalidArgumentError("calibration is missing. Every Open needs one.");
  }
  absl::StatusOr<Calibration> calibration = FromProto(open.calibration());
  if (!calibration.ok()) return InCalibration(calibration.status());
  size_t option_bytes = 0;
  for (const auto& [key, value] : open.options()) option_bytes += key.size() + value.size();
  if (option_bytes > kMaxOptionBytes) {
    return absl::InvalidArgumentError(absl::StrCat(
        "options hold ", option_bytes, " bytes, above the limit of ", kMaxOptionBytes, "."));
  }
  return SessionSpec{
      id, *std::move(calibration), {open.options().begin(), open.options().end()}, caller.name};
}

absl::Status CheckResumable(const SessionSpec& existing, const SessionSpec& wanted,
                            const Caller& caller) {
  if (absl::Status status = caller.CheckMayUse(existing.id, existing.owner); !status.ok())
    return status;
  if (existing.calibration == wanted.calibration && existing.options == wanted.options) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      absl::StrCat("Session ", wanted.id, " began with ",
                   existing.options == wanted.options ? "another calibration" : "other options",
                   ". Use another id, or end it with `monoslam sessions delete ", wanted.id, "`."));
}

}  // namespace

SessionTable::SessionTable(const Options& options, EstimatorFactory make_estimator)
    : options_(options),
      make_estimator_(std::move(make_estimator)),
      pool_(options.threads),
      expiry_thread_([this] { ExpireUntilStopped(); }) {}

SessionTable::~SessionTable() {
  Stop();
  expiry_thread_.join();
}

absl::StatusOr<SessionTable::Connection> SessionTable::Connect(const v1::Open& open,
                                                               const Wake& wake,
                                                               const Caller& caller) {
  const absl::StatusOr<SessionSpec> spec = SpecOf(open, caller);
  if (!spec.ok()) return spec.status();
  // Goes round again only if the session ends between the two steps.
  while (true) {
    absl::StatusOr<std::shared_ptr<Session>> session = FindOrStart(*spec, caller);
    if (!session.ok()) return session.status();
    if (std::shared_ptr<Feed> feed = (*session)->Connect(open, wake)) {
      return Connection{*std::move(session), std::move(feed)};
    }
  }
}

absl::StatusOr<std::shared_ptr<Session>> SessionTable::Find(const std::string& id,
                                                            const Caller& caller) {
  if (absl::Status status = CheckSessionId(id); !status.ok()) return status;
  const absl::MutexLock lock(&mutex_);
  if (stopped_.HasBeenNotified()) return Stopping();
  const auto found = sessions_.find(id);
  if (found != sessions_.end() && !found->second->Outcome()) {
    const absl::Status allowed = caller.CheckMayUse(id, found->second->spec().owner);
    if (!allowed.ok()) return allowed;
    return found->second;
  }
  return absl::NotFoundError(
      absl::StrCat("There is no session ", id, ". `monoslam sessions` lists those there are."));
}

std::vector<std::shared_ptr<Session>> SessionTable::List() {
  const absl::MutexLock lock(&mutex_);
  ForgetEnded();
  std::vector<std::shared_ptr<Session>> sessions;
  sessions.reserve(sessions_.size());
  for (const auto& [id, session] : sessions_) sessions.push_back(session);
  return sessions;
}

absl::Status SessionTable::Delete(const std::string& id, const Caller& caller) {
  const absl::StatusOr<std::shared_ptr<Session>> session = Find(id, caller);
  if (!session.ok()) return session.status();
  (*session)->End(absl::AbortedError(absl::StrCat("Session ", id, " was deleted.")),
                  absl::OkStatus());
  const absl::MutexLock lock(&mutex_);
  ForgetEnded();
  return absl::OkStatus();
}

void SessionTable::Stop() {
  {
    const absl::MutexLock lock(&mutex_);
    if (!stopped_.HasBeenNotified()) stopped_.Notify();
  }
  for (const auto& session : List()) session->End(Stopping(), Stopping());
}

absl::StatusOr<std::shared_ptr<Session>> SessionTable::FindOrStart(const SessionSpec& spec,
                                                                   const Caller& caller) {
  const absl::StatusOr<Camera> camera = Camera::Create(spec.calibration);
  if (!camera.ok()) return InCalibration(camera.status());
  absl::StatusOr<std::unique_ptr<Estimator>> estimator = make_estimator_(*camera, spec.options);
  if (!estimator.ok()) return estimator.status();

  const absl::MutexLock lock(&mutex_);
  if (stopped_.HasBeenNotified()) return Stopping();
  ForgetEnded();
  if (const auto found = sessions_.find(spec.id); found != sessions_.end()) {
    if (absl::Status status = CheckResumable(found->second->spec(), spec, caller); !status.ok()) {
      return status;
    }
    return found->second;
  }
  if (std::cmp_greater_equal(sessions_.size(), options_.max_sessions)) {
    return absl::ResourceExhaustedError(
        absl::StrCat("The server is at its limit of ", options_.max_sessions,
                     " sessions. Delete one, wait for one to expire, or raise max_sessions."));
  }
  return sessions_[spec.id] =
             std::make_shared<Session>(spec, *std::move(estimator), options_.linger, pool_);
}

void SessionTable::ForgetEnded() {
  std::erase_if(sessions_, [](const auto& entry) { return entry.second->Outcome().has_value(); });
}

// Nothing needs to wake this thread early: a stream that ends while it sleeps expires after it
// wakes.
void SessionTable::ExpireUntilStopped() {
  SteadyTime next;
  do {
    next = SteadyNow() + options_.linger;
    for (const auto& session : List()) next = std::min(next, session->ExpireIfDue());
    const absl::MutexLock lock(&mutex_);
    ForgetEnded();
  } while (!stopped_.WaitForNotificationWithTimeout(absl::FromChrono(next - SteadyNow())));
}

}  // namespace monoslam
