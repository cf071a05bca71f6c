monoslam_test(sim
  SOURCES simulator_test.cc
  LIBRARIES monoslam::sim)
