#include "common/net/version.h"

namespace monoslam {

std::string Version() { return MONOSLAM_VERSION; }

}  // namespace monoslam
