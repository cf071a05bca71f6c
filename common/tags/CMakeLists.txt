pkg_check_modules(apriltag REQUIRED IMPORTED_TARGET GLOBAL apriltag)

monoslam_library(tags
  SOURCES tag_pattern.cc tag_sheet.cc
  PRIVATE absl::str_format PkgConfig::apriltag)
