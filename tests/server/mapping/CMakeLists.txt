monoslam_test(mapping
  SOURCES geometry_test.cc recordings_test.cc slam_test.cc
  LIBRARIES monoslam::mapping monoslam::sim monoslam::evaluation monoslam::image)
