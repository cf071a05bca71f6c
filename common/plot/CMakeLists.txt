monoslam_library(plot
  SOURCES figure.cc svg.cc
  PRIVATE absl::str_format)
