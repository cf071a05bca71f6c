add_subdirectory(formats)
add_subdirectory(image)
add_subdirectory(geometry)
add_subdirectory(net)
