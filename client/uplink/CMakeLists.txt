monoslam_library(uplink
  SOURCES call_failure.cc trajectory_log.cc uplink.cc
  PUBLIC monoslam::net absl::statusor absl::synchronization
  PRIVATE monoslam::formats absl::str_format Threads::Threads)
