monoslam_test(access SOURCES pem_files_test.cc tokens_test.cc LIBRARIES monoslam::access)
