#include "server/session/thread_pool.h"

#include <gmock/gmock.h>

#include <string>

#include "absl/synchronization/notification.h"

namespace monoslam {
namespace {

TEST(ThreadPool, BusyJobsTakeTurns) {
  std::string order;
  absl::Notification all_added;
  {
    ThreadPool pool(1);
    pool.Add([&] {
      all_added.WaitForNotification();
      return false;
    });
    for (const auto& job : {std::pair('a', 4), std::pair('b', 2), std::pair('c', 3)}) {
      pool.Add([&order, name = job.first, turns = job.second]() mutable {
        order += name;
        return --turns > 0;
      });
    }
    all_added.Notify();
  }
  EXPECT_EQ(order, "abcabcaca");
}

TEST(ThreadPool, AStuckJobHoldsOnlyItsOwnThread) {
  absl::Notification other_ran;
  ThreadPool pool(2);
  pool.Add([&] {
    EXPECT_TRUE(other_ran.WaitForNotificationWithTimeout(absl::Seconds(60)));
    return false;
  });
  pool.Add([&] {
    other_ran.Notify();
    return false;
  });
}

}  // namespace
}  // namespace monoslam
