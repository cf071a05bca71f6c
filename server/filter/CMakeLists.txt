monoslam_library(filter
  SOURCES baseline_scale.cc bundle.cc camera_uncertainty.cc candidate.cc consensus.cc covariance.cc filter.cc
    kalman_update.cc kernels.cc landmark_forms.cc landmark_point.cc motion_model.cc projection.cc
    scale_gauge.cc startup.cc state.cc
    beaconization.cc disparity.cc odometry.cc pose_fit.cc survey.cc two_state.cc world.cc
  PUBLIC monoslam::geometry hwy::hwy)
monoslam_kernels(kernels.cc)
set_target_properties(monoslam_filter PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 12)
