add_subdirectory(camera)
add_subdirectory(uplink)
