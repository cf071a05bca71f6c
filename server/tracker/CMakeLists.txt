monoslam_library(tracker
  SOURCES association.cc beacon_finder.cc beacon_roster.cc local_map.cc map_reporter.cc matcher.cc
    metres.cc odometer.cc options.cc promotion.cc retirement.cc roster.cc tracker.cc turns.cc
  PUBLIC monoslam::filter monoslam::vision
  PRIVATE absl::str_format absl::strings)
set_target_properties(monoslam_tracker PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
