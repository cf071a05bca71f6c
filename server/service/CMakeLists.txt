find_package(CLI11 CONFIG REQUIRED)
find_package(yaml-cpp CONFIG REQUIRED)
find_library(GRPC_REFLECTION_LIBRARY grpc++_reflection REQUIRED)

monoslam_library(service
  SOURCES config.cc config_file.cc server.cc slam_service.cc track_stream.cc watch_stream.cc
  PUBLIC monoslam::session
  PRIVATE monoslam::formats absl::strings yaml-cpp ${GRPC_REFLECTION_LIBRARY})
# As one unit, gRPC's headers are parsed once.
set_target_properties(monoslam_service PROPERTIES UNITY_BUILD ON)

add_executable(monoslam-server command_line.cc main.cc)
target_link_libraries(monoslam-server PRIVATE
  monoslam::filter monoslam::service monoslam::tracker CLI11::CLI11)
# Nothing here is hot, and optimising CLI11 doubles its compile time.
target_compile_options(monoslam-server PRIVATE -O1)
