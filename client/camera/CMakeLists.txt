monoslam_find_opencv(core imgproc imgcodecs videoio)

# OpenCV's codecs load over a hundred libraries, so only the `monoslam` tool may link this.
monoslam_library(recording
  SOURCES frame_encoder.cc image_recording.cc recording.cc video_recording.cc
  PUBLIC monoslam::image absl::statusor
  PRIVATE monoslam::formats absl::str_format
          opencv::core opencv::imgproc opencv::imgcodecs opencv::videoio)
