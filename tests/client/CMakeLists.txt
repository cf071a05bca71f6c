add_subdirectory(calibration)
add_subdirectory(camera)
add_subdirectory(uplink)
add_subdirectory(capture)
