cmake_minimum_required(VERSION 3.25)
project(monoslam VERSION 0.1.0 LANGUAGES C CXX)

option(MONOSLAM_TESTS "Build the tests and benchmarks" ON)
option(MONOSLAM_CAPTURE_ONLY "Build only monoslam-capture, which needs few libraries" OFF)
option(MONOSLAM_WERROR "Treat compiler warnings as errors" ON)

set(MONOSLAM_SANITIZE "" CACHE STRING "Sanitizers, as -fsanitize takes them")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_program(CCACHE ccache)
if(CCACHE)
  # With relative paths, all checkouts share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

add_compile_options(-Wall -Wextra $<$<BOOL:${MONOSLAM_WERROR}>:-Werror>)
add_link_options(LINKER:--as-needed)
include_directories(${PROJECT_SOURCE_DIR})
if(MONOSLAM_SANITIZE)
  add_compile_options(-fsanitize=${MONOSLAM_SANITIZE} -fno-sanitize-recover=all -O1 -g1
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${MONOSLAM_SANITIZE})
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)

# One folder's static library, `monoslam::NAME`.
function(monoslam_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  add_library(monoslam_${name} STATIC ${ARG_SOURCES})
  add_library(monoslam::${name} ALIAS monoslam_${name})
  target_link_libraries(monoslam_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# Imports single OpenCV modules as `opencv::MODULE`. OpenCV's own CMake package would need every
# module installed, which is several hundred megabytes more.
function(monoslam_find_opencv)
  find_path(OPENCV_INCLUDE_DIR opencv2/core.hpp PATH_SUFFIXES opencv4 REQUIRED)
  foreach(module ${ARGN})
    if(NOT TARGET opencv::${module})
      find_library(OPENCV_${module}_LIBRARY opencv_${module} REQUIRED)
      add_library(opencv::${module} UNKNOWN IMPORTED GLOBAL)
      set_target_properties(opencv::${module} PROPERTIES
        IMPORTED_LOCATION ${OPENCV_${module}_LIBRARY}
        INTERFACE_INCLUDE_DIRECTORIES ${OPENCV_INCLUDE_DIR})
    endif()
  endforeach()
endfunction()

add_subdirectory(proto)
add_subdirectory(common)
if(NOT MONOSLAM_CAPTURE_ONLY)
  add_subdirectory(server)
endif()
add_subdirectory(client)
add_subdirectory(deploy)

if(MONOSLAM_TESTS AND NOT MONOSLAM_CAPTURE_ONLY)
  enable_testing()
  add_subdirectory(tests)
endif()
