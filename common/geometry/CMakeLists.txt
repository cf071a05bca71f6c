monoslam_library(geometry
  SOURCES rotation.cc
  PUBLIC Eigen3::Eigen absl::statusor)
