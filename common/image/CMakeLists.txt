find_package(JPEG REQUIRED)

monoslam_library(image
  SOURCES jpeg.cc
  PUBLIC absl::statusor
  PRIVATE JPEG::JPEG absl::str_format)
