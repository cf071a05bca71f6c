# These link only with the `fuzz` preset. See run.sh.
function(monoslam_fuzzer name)
  add_executable(${name}_fuzzer EXCLUDE_FROM_ALL ${name}_fuzzer.cc)
  target_link_libraries(${name}_fuzzer PRIVATE ${ARGN})
  target_link_options(${name}_fuzzer PRIVATE -fsanitize=fuzzer)
endfunction()

monoslam_fuzzer(files monoslam::access monoslam::formats monoslam::image)
monoslam_fuzzer(server monoslam::formats monoslam::service monoslam::store monoslam::tracker)
target_sources(server_fuzzer PRIVATE ../server/service/raw_client.cc)
