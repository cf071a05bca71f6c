add_executable(server_bench server_bench.cc)
target_link_libraries(server_bench PRIVATE monoslam::server_rig monoslam::sim)
set_target_properties(server_bench PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
