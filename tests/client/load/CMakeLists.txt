monoslam_test(load SOURCES load_test.cc LIBRARIES monoslam::load monoslam::recording)
