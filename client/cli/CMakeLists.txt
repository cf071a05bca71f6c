find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)

add_executable(monoslam
  access.cc
  camera.cc
  camera_calibrate.cc
  command.cc
  eval.cc
  local_server.cc
  main.cc
  proto_text.cc
  replay.cc
  replay_report.cc
  server_client.cc
  server_flags.cc
  sessions.cc
  simulate.cc
  status_line.cc
  target_views.cc
  watch.cc
)
target_link_libraries(monoslam PRIVATE
  monoslam::calibration
  monoslam::camera
  monoslam::evaluation
  monoslam::formats
  monoslam::image
  monoslam::recording
  monoslam::sim
  monoslam::uplink
  absl::cord
  absl::str_format
  CLI11::CLI11
  nlohmann_json::nlohmann_json
)
# Nothing here is hot, and optimising CLI11 and the JSON library doubles their compile time.
target_compile_options(monoslam PRIVATE -O1)
