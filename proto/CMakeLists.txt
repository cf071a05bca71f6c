# pkg-config, because gRPC's CMake package insists on the plugins of every language.
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++ protobuf)
find_program(PROTOC protoc REQUIRED)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

set(protos geometry estimate track slam maps stored)
list(TRANSFORM protos PREPEND monoslam/v1/)
list(TRANSFORM protos APPEND .pb.cc OUTPUT_VARIABLE sources)
list(TRANSFORM protos APPEND .proto)
list(APPEND sources monoslam/v1/slam.grpc.pb.cc monoslam/v1/maps.grpc.pb.cc)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_BINARY_DIR}/)
list(TRANSFORM sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE headers)

add_custom_command(
  OUTPUT ${sources} ${headers}
  COMMAND ${PROTOC} -I. --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${protos}
  COMMAND ${PROTOC} -I. --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
          --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN} monoslam/v1/slam.proto monoslam/v1/maps.proto
  DEPENDS ${protos}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  COMMENT "Generating the protocol's C++ code")

# Included as "monoslam/v1/slam.grpc.pb.h".
monoslam_library(proto SOURCES ${sources} PUBLIC PkgConfig::GRPC)
target_include_directories(monoslam_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
# protoc gives the file-local names of all its files alike.
set_target_properties(monoslam_proto PROPERTIES UNITY_BUILD OFF)
