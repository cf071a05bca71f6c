monoslam_test(net SOURCES convert_test.cc session_id_test.cc LIBRARIES monoslam::net)
