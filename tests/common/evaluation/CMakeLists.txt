monoslam_test(evaluation
  SOURCES trajectory_error_test.cc
  LIBRARIES monoslam::evaluation monoslam::geometry)
