pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)

monoslam_library(dashboard
  SOURCES dashboard.cc grpc_web.cc page_files.cc request_check.cc
  PUBLIC monoslam::net absl::statusor
  PRIVATE PkgConfig::HTTPLIB absl::str_format absl::strings)

# The page is optional, so that everything else builds without Node. The glob makes CMake look again
# once `deploy/install-deps.sh page` has run.
set(page ${CMAKE_CURRENT_SOURCE_DIR}/page)
file(GLOB installed CONFIGURE_DEPENDS ${page}/node_modules/.installed-lock)
if(NOT installed)
  message(NOTICE "Building without the dashboard's page. `deploy/install-deps.sh page` adds it.")
  return()
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${page}/src/* ${PROJECT_SOURCE_DIR}/proto/*.proto)
set(bundle_folder ${CMAKE_CURRENT_BINARY_DIR}/page)
set(bundle index.html main.js main.css icon.svg)
list(TRANSFORM bundle PREPEND ${bundle_folder}/)
add_custom_command(
  OUTPUT ${bundle}
  COMMAND npm run --silent generate
  COMMAND npm run --silent bundle -- --outdir=${bundle_folder}
  DEPENDS ${sources} ${installed} ${page}/package.json
  WORKING_DIRECTORY ${page}
  COMMENT "Bundling the dashboard's page"
  VERBATIM)
# A target of its own, so that bundling does not wait for the libraries that the dashboard links.
add_custom_target(dashboard_page DEPENDS ${bundle})
add_dependencies(monoslam_dashboard dashboard_page)
set_source_files_properties(page_files.cc PROPERTIES
  OBJECT_DEPENDS "${bundle}"
  COMPILE_DEFINITIONS MONOSLAM_PAGE_FOLDER="${bundle_folder}")
