monoslam_test(filter
  SOURCES bundle_test.cc consensus_test.cc covariance_test.cc jacobians_test.cc kernels_test.cc
    update_forms_test.cc
  LIBRARIES monoslam::filter)
