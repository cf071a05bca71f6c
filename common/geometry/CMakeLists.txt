monoslam_library(geometry
  SOURCES calibration.cc camera.cc lens.cc rotation.cc
  PUBLIC Eigen3::Eigen absl::statusor
  PRIVATE absl::str_format)
