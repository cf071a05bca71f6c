pkg_check_modules(apriltag REQUIRED IMPORTED_TARGET GLOBAL apriltag)

monoslam_library(tags
  SOURCES tag_pattern.cc
  PRIVATE PkgConfig::apriltag)
