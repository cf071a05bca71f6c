find_package(hwy CONFIG REQUIRED)

# Highway compiles such a file once for each instruction set, by having it include itself.
function(monoslam_kernels source)
  set_source_files_properties(${source} PROPERTIES
    COMPILE_OPTIONS "-O3;-ffp-contract=fast" SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

add_subdirectory(filter)
add_subdirectory(vision)
add_subdirectory(tracker)
add_subdirectory(mapping)
add_subdirectory(store)
add_subdirectory(session)
add_subdirectory(service)
add_subdirectory(study)
