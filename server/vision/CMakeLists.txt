monoslam_library(vision
  SOURCES appearance.cc corners.cc descriptor.cc kernels.cc mask.cc patch.cc pyramid.cc
  PUBLIC Eigen3::Eigen
  PRIVATE hwy::hwy)
monoslam_kernels(kernels.cc)
