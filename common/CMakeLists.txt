add_subdirectory(image)
add_subdirectory(geometry)
add_subdirectory(net)
add_subdirectory(formats)
