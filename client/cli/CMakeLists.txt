find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)

add_executable(monoslam
  command.cc
  main.cc
)
target_link_libraries(monoslam PRIVATE
  monoslam::formats
  absl::cord
  absl::str_format
  CLI11::CLI11
  nlohmann_json::nlohmann_json
)
# Nothing here is hot, and optimising CLI11 and the JSON library doubles their compile time.
target_compile_options(monoslam PRIVATE -O1)
set_source_files_properties(command.cc PROPERTIES
  COMPILE_DEFINITIONS MONOSLAM_VERSION="${PROJECT_VERSION}")
