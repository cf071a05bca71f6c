#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "server/session/caller.h"
#include "server/session/session.h"
#include "server/session/thread_pool.h"
#include "server/store/checkpoint_chain.h"
#include "server/store/map_library.h"
#include "server/store/session_ledger.h"

namespace monoslam {

// Keeps a server's sessions in the store: starts each from what is stored of it, checkpoints it,
// and removes it when it has ended. All that happens on threads of its own, and tracking goes on
// whatever the store does. Thread-safe.
class SessionArchive {
 public:
  // How often Tend is to be called for every session.
  static constexpr std::chrono::seconds kPeriod{3};

  // `keep` is how long a session waits in the store if its server goes while its robot is there.
  // With zero, no session is stored or restored.
  SessionArchive(Database& database, MapLibrary& maps, std::chrono::nanoseconds keep);

  // Starts the new session, or ends it with the reason why it cannot start.
  void Admit(std::shared_ptr<Session> session, const Caller& caller);
  // Brings what is stored of the session up to date, soon.
  void Tend(const std::string& id);
  void TendAll();
  // Tends every session, and waits until that is done or the time is up.
  void Flush(absl::Duration patience);
  // Finishes the work under way, and takes no more.
  void Drain();

  // The sessions in the store that the caller may use, of all servers.
  void List(const Caller& caller, Reply<std::vector<v1::SessionInfo>> done);
  // Whether the store held the session.
  void Remove(const std::string& id, const Caller& caller, Reply<bool> done);

  // These two block.

  // Empty if the session is not in the store.
  std::optional<Claim> ClaimOn(const Session& session);
  // The newest usable checkpoint, if there is one.
  absl::StatusOr<std::optional<SessionSnapshot>> Restore(const std::string& id);

 private:
  struct Record {
    std::shared_ptr<Session> session;
    // Who started it on this server.
    Caller caller;
    // Another server's, from which the session was restored but has not been taken over yet.
    std::optional<Claim> former_claim;
    std::optional<Claim> claim;
    std::optional<CheckpointChain> chain;
    SessionLedger::Report report;
    // Until then no server takes the stored session for expired.
    absl::Time kept_until;
    // Whether a checkpoint is under way, and whether the session was tended meanwhile.
    bool writing = false;
    bool tend_again = false;
    std::optional<uint64_t> written_revision;
    absl::Status ledger_status;
    absl::Status write_status;
  };

  // These run on `ledger_thread_`, as does all that touches `records_`.
  absl::StatusOr<std::optional<v1::StoredSession>> Enrol(Record& record);
  absl::Status Adopt(Record& record);
  absl::Status AddToLedger(Record& record);
  absl::Status Hold(Record& record, absl::StatusOr<Claim> claim);
  bool TendNext();
  void TendNow(const std::string& id);
  absl::Status Report(Record& record);
  absl::Status Reclaim(Record& record);
  void Checkpoint(const std::shared_ptr<Record>& record);
  void NoteOutcome(Record& record);
  void Retire(const std::string& id);
  void RetireEnded();

  absl::StatusOr<SessionStart> Load(const SessionSpec& spec,
                                    const std::optional<v1::StoredSession>& stored);
  void CountWrites(int change);
  bool IsIdle() const ABSL_SHARED_LOCKS_REQUIRED(mutex_) { return !tending_ && writes_ == 0; }

  Database& database_;
  MapLibrary& maps_;
  SessionLedger ledger_;
  const std::chrono::nanoseconds keep_;
  std::map<std::string, std::shared_ptr<Record>> records_;

  absl::Mutex mutex_;
  std::set<std::string> due_ ABSL_GUARDED_BY(mutex_);
  bool tending_ ABSL_GUARDED_BY(mutex_) = false;
  int writes_ ABSL_GUARDED_BY(mutex_) = 0;

  // A single thread, so that a session is removed before the next of its id is looked for.
  ThreadPool ledger_thread_{1, "monoslam-store"};
  // For maps, which may be large.
  ThreadPool loaders_{2, "monoslam-store"};
  ThreadPool writer_{1, "monoslam-store"};
};

}  // namespace monoslam
