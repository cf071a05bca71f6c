find_package(yaml-cpp CONFIG REQUIRED)

monoslam_library(formats
  SOURCES
    calibration_file.cc
    calibration_kitti.cc
    calibration_yaml.cc
    file.cc
    image_folder.cc
    number.cc
    sequence.cc
    table.cc
    timestamps.cc
    trajectory.cc
    yaml_file.cc
  PUBLIC monoslam::geometry absl::statusor
  PRIVATE absl::str_format absl::strings absl::time yaml-cpp)
