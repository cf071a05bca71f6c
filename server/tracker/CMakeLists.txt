monoslam_library(tracker
  SOURCES association.cc local_map.cc map_reporter.cc matcher.cc options.cc roster.cc tracker.cc
  PUBLIC monoslam::filter monoslam::vision
  PRIVATE absl::strings)
