find_package(Ceres CONFIG REQUIRED QUIET)

monoslam_library(mapping
  SOURCES atlas.cc bundle_adjustment.cc drift.cc frame_view.cc known_map.cc map_points.cc
    mapping_job.cc place_finder.cc place_index.cc place_recognizer.cc point_recall.cc pose_graph.cc
    resection.cc slam.cc stored_reporter.cc tracked_points.cc
  PUBLIC monoslam::tracker
  PRIVATE Ceres::ceres)
set_target_properties(monoslam_mapping PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
