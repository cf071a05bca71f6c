find_package(OpenSSL 3 REQUIRED)

monoslam_library(access
  SOURCES authority.cc pem_files.cc tokens.cc
  PUBLIC absl::statusor
  PRIVATE monoslam::formats absl::strings OpenSSL::Crypto)
set_target_properties(monoslam_access PROPERTIES UNITY_BUILD ON)
