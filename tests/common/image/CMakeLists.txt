find_package(JPEG REQUIRED)

monoslam_test(image
  SOURCES jpeg_test.cc
  LIBRARIES monoslam::image JPEG::JPEG)
