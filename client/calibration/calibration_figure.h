#pragma once

#include "client/calibration/coverage.h"
#include "client/calibration/lens_fit.h"
#include "common/plot/figure.h"

namespace monoslam {

// The residuals in the image and about zero, each view's error, and the distortion field.
plot::Figure CalibrationFigure(const LensFit& fit, const Coverage& coverage);

}  // namespace monoslam
