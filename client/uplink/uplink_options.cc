#include "client/uplink/uplink_options.h"

#include "common/net/convert.h"
#include "common/net/convert_beacons.h"
#include "monoslam/v1/track.pb.h"

namespace monoslam {

v1::Open OpeningOf(const UplinkOptions& options) {
  v1::Open open;
  open.set_session_id(options.session_id);
  ToProto(options.calibration, open.mutable_calibration());
  open.mutable_options()->insert(options.tracker_options.begin(), options.tracker_options.end());
  open.set_delivery(options.lossless ? v1::DELIVERY_LOSSLESS : v1::DELIVERY_LIVE);
  open.set_omit_map(true);
  open.set_saved_map(options.saved_map);
  open.set_mask_jpeg(options.mask_jpeg);
  open.set_keep_trajectory(options.keep_trajectory);
  if (!options.beacons.empty()) ToProto(options.beacons, open.mutable_beacons());
  if (options.base_from_camera) ToProto(*options.base_from_camera, open.mutable_base_from_camera());
  return open;
}

}  // namespace monoslam
