#include "server/store/session_ledger.h"

#include <utility>

#include "absl/random/random.h"
#include "absl/time/clock.h"
#include "server/store/envelope.h"

namespace monoslam {
namespace {

Claim NewClaim(const std::string& session_id) {
  return {session_id, absl::Uniform<int64_t>(absl::BitGen(), 1, INT64_MAX)};
}

absl::Status ExpectRow(const absl::StatusOr<SqlRows>& rows, const absl::Status& if_none) {
  return rows.ok() && rows->empty() ? if_none : rows.status();
}

// Runs a statement whose first parameters are id, claim, reported_unix_ns, expires_unix_ns, info.
absl::StatusOr<SqlRows> RunWithReport(Database& database, const std::string& sql,
                                      const Claim& claim, const SessionLedger::Report& report,
                                      const SqlParameters& more = {}) {
  const int64_t now_ns = absl::GetCurrentTimeNanos();
  const std::string info = report.info.SerializeAsString();
  SqlParameters values = {claim.session_id, claim.token, now_ns, now_ns + report.keep.count(),
                          SqlBlob{info}};
  values.insert(values.end(), more.begin(), more.end());
  return database.Run(sql, values);
}

// Runs a statement in which $2 stands for "any owner", and $3 for the one.
absl::StatusOr<SqlRows> RunForOwner(Database& database, const std::string& sql,
                                    const SqlParameters::value_type& first,
                                    const std::optional<std::string>& owner) {
  return database.Run(sql, {first, int64_t{!owner}, owner.value_or("")});
}

}  // namespace

absl::StatusOr<std::optional<SessionLedger::Entry>> SessionLedger::Find(const std::string& id) {
  const absl::StatusOr<SqlRows> rows =
      database_.Run("SELECT claim, expires_unix_ns, beginning FROM sessions WHERE id = $1", {id});
  if (!rows.ok()) return rows.status();
  if (rows->empty()) return std::nullopt;
  const std::vector<SqlCell>& row = rows->front();
  absl::StatusOr<v1::StoredSession> beginning = Unseal<v1::StoredSession>(row[2].bytes);
  if (absl::IsFailedPrecondition(beginning.status())) {
    return absl::FailedPreconditionError("Session " + id + " was stored by a newer server.");
  }
  if (beginning.ok() && row[1].number > absl::GetCurrentTimeNanos())
    return Entry{*std::move(beginning), {id, row[0].number}};
  if (absl::Status status = Remove({id, row[0].number}); !status.ok()) return status;
  return std::nullopt;
}

absl::StatusOr<Claim> SessionLedger::Add(const v1::StoredSession& beginning, const Report& report) {
  Claim claim = NewClaim(report.info.id());
  const std::string sealed = Seal(beginning);
  const absl::Status status =
      ExpectRow(RunWithReport(database_,
                              "INSERT INTO sessions VALUES ($1, $2, $3, $4, $5, $6, $7) "
                              "ON CONFLICT DO NOTHING RETURNING id",
                              claim, report, {beginning.owner(), SqlBlob{sealed}}),
                absl::AlreadyExistsError("The store holds another session " + claim.session_id +
                                         ", which is left as it is. Save this one's map by name."));
  if (!status.ok()) return status;
  return claim;
}

absl::StatusOr<Claim> SessionLedger::TakeOver(const Report& report,
                                              const std::optional<Claim>& from) {
  Claim claim = NewClaim(report.info.id());
  const absl::Status status =
      ExpectRow(RunWithReport(database_,
                              "UPDATE sessions SET claim = $2, reported_unix_ns = $3, "
                              "expires_unix_ns = $4, info = $5 "
                              "WHERE id = $1 AND ($6 = 1 OR claim = $7) RETURNING id",
                              claim, report, {int64_t{!from}, from ? from->token : 0}),
                ClaimIsStale(claim));
  if (!status.ok()) return status;
  return claim;
}

absl::Status SessionLedger::Update(const Claim& claim, const Report& report) {
  return ExpectRow(RunWithReport(database_,
                                 "UPDATE sessions SET reported_unix_ns = $3, expires_unix_ns = $4, "
                                 "info = $5 WHERE id = $1 AND claim = $2 RETURNING id",
                                 claim, report),
                   ClaimIsStale(claim));
}

absl::Status SessionLedger::Confirm(const Claim& claim) {
  return ExpectRow(database_.Run("SELECT id FROM sessions WHERE id = $1 AND claim = $2",
                                 {claim.session_id, claim.token}),
                   ClaimIsStale(claim));
}

absl::Status SessionLedger::Remove(const Claim& claim) {
  return database_
      .Run("DELETE FROM sessions WHERE id = $1 AND claim = $2", {claim.session_id, claim.token})
      .status();
}

absl::StatusOr<bool> SessionLedger::RemoveAnyway(const std::string& id,
                                                 const std::optional<std::string>& owner) {
  const auto rows = RunForOwner(
      database_, "DELETE FROM sessions WHERE id = $1 AND ($2 = 1 OR owner = $3) RETURNING id", id,
      owner);
  if (!rows.ok()) return rows.status();
  return !rows->empty();
}

absl::Status SessionLedger::RemoveExpired() {
  return database_
      .Run("DELETE FROM sessions WHERE expires_unix_ns < $1", {absl::GetCurrentTimeNanos()})
      .status();
}

absl::StatusOr<std::vector<v1::SessionInfo>> SessionLedger::List(
    const std::optional<std::string>& owner) {
  const int64_t now_ns = absl::GetCurrentTimeNanos();
  const absl::StatusOr<SqlRows> rows =
      RunForOwner(database_,
                  "SELECT id, reported_unix_ns, expires_unix_ns, info FROM sessions "
                  "WHERE expires_unix_ns > $1 AND ($2 = 1 OR owner = $3)",
                  now_ns, owner);
  if (!rows.ok()) return rows.status();
  std::vector<v1::SessionInfo> sessions;
  for (const std::vector<SqlCell>& row : *rows) {
    v1::SessionInfo& info = sessions.emplace_back();
    if (!info.ParseFromString(row[3].bytes)) info.Clear();
    info.set_id(row[0].bytes);
    if (info.connected() && row[1].number > now_ns - std::chrono::nanoseconds(kSilence).count()) {
      continue;
    }
    info.set_connected(false);
    info.set_rate_hz(0);
    info.set_watchers(0);
    info.set_expires_in_ns(row[2].number - now_ns);
  }
  return sessions;
}

}  // namespace monoslam
