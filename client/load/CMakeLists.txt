monoslam_library(load
  SOURCES audience.cc capacity.cc clip.cc load_run.cc robot.cc tally.cc
  PUBLIC monoslam::net absl::statusor absl::time
  PRIVATE monoslam::recording monoslam::uplink absl::str_format Threads::Threads)
# As one unit, the target parses gRPC's headers once.
set_target_properties(monoslam_load PROPERTIES UNITY_BUILD ON)
