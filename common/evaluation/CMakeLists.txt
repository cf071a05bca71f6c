monoslam_library(evaluation
  SOURCES error_figure.cc trajectory_error.cc
  PUBLIC monoslam::formats monoslam::plot
  PRIVATE monoslam::geometry absl::str_format)
set_target_properties(monoslam_evaluation PROPERTIES UNITY_BUILD ON)
