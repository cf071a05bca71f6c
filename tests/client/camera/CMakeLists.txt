monoslam_test(recording
  SOURCES recording_test.cc
  LIBRARIES monoslam::recording opencv::core opencv::imgcodecs opencv::videoio)
