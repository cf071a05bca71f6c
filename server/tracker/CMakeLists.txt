monoslam_library(tracker
  SOURCES association.cc local_map.cc map_reporter.cc matcher.cc options.cc roster.cc tracker.cc
  PUBLIC monoslam::filter monoslam::vision
  PRIVATE absl::strings)
set_target_properties(monoslam_tracker PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
