monoslam_test(tracker
  SOURCES accuracy_test.cc contract_test.cc loss_test.cc metres_test.cc options_test.cc
    recordings_test.cc turns_test.cc
  LIBRARIES monoslam::tracker monoslam::sim monoslam::evaluation monoslam::image absl::strings)
