monoslam_test(uplink
  SOURCES trajectory_log_test.cc uplink_test.cc
  LIBRARIES monoslam::uplink)
