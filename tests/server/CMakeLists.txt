add_subdirectory(session)
add_subdirectory(service)
add_subdirectory(study)
