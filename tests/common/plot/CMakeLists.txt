monoslam_test(plot
  SOURCES figure_test.cc
  LIBRARIES monoslam::plot)
