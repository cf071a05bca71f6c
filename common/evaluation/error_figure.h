#pragma once

#include <string>

#include "common/evaluation/trajectory_error.h"
#include "common/plot/figure.h"

namespace monoslam {

// The path in its widest plane, and position and both errors over time.
plot::Figure ErrorFigure(const TrajectoryError& error, const std::string& title);

// Three digits and the unit that suits them, as in "4.21 mm".
std::string FormatLength(double metres);

}  // namespace monoslam
