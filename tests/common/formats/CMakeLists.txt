monoslam_test(formats
  SOURCES calibration_file_test.cc file_test.cc sequence_test.cc trajectory_test.cc
  LIBRARIES monoslam::formats absl::strings)
