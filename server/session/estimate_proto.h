#pragma once

#include "monoslam/v1/estimate.pb.h"
#include "server/tracker/estimate.h"

namespace monoslam {

// Leaves out what the tracker does not know: the frames' stamps and the timing. Map changes differ
// from reader to reader, and come from MapLog.
void ToProto(const Estimate& estimate, v1::Estimate* proto);

void ToProto(const MapLandmark& landmark, v1::Landmark* proto);

}  // namespace monoslam
