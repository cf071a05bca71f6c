# Chromium takes seconds to start, so all of Playwright's tests are one test here.
add_test(NAME Dashboard.InChromium
  COMMAND npm exec --no -- playwright test --project=tests
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
set_tests_properties(Dashboard.InChromium PROPERTIES
  ENVIRONMENT MONOSLAM_BUILD=${PROJECT_BINARY_DIR}
  PROCESSORS 2
  TIMEOUT 1200)
