#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "server/store/sql_connection.h"

namespace monoslam {

// The store's tables, in SQLite or PostgreSQL. Every change is a single statement, so a server that
// dies leaves it whole or undone, and one that freezes holds no lock. Thread-safe, and blocking.
class Database {
 public:
  // `location` is a file, a postgresql:// URL, or ":memory:" for a store that ends with this
  // object. Creates the tables if there are none, and refuses those of a newer version.
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::string& location);

  // As SqlConnection::Run. Errors name the store. A lost connection is replaced.
  absl::StatusOr<SqlRows> Run(const std::string& sql, const SqlParameters& parameters = {});

  // Ends a SELECT whose rows must not change before the statement is done.
  const char* RowLock() const { return postgres_ ? " FOR SHARE" : ""; }

  // The location, without any password.
  const std::string& name() const { return name_; }

 private:
  explicit Database(const std::string& location);

  absl::StatusOr<std::unique_ptr<SqlConnection>> Borrow();
  void GiveBack(std::unique_ptr<SqlConnection> connection);
  absl::Status Explain(const absl::Status& error) const;

  const std::string location_;
  const bool postgres_;
  const std::string name_;

  absl::Mutex mutex_;
  std::vector<std::unique_ptr<SqlConnection>> idle_ ABSL_GUARDED_BY(mutex_);
  // After a timeout, calls fail at once for a while, so that they do not pile up behind it.
  absl::Status timeout_ ABSL_GUARDED_BY(mutex_);
  std::chrono::steady_clock::time_point retry_at_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace monoslam
