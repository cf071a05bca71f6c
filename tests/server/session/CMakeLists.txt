monoslam_test(session
  SOURCES feed_test.cc frame_clock_test.cc map_log_test.cc thread_pool_test.cc
  LIBRARIES monoslam::session)
