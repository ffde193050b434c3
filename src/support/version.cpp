#include "sesqm/solve.h"

namespace sesqm {

std::string version() { return SESQM_VERSION; }

}  // namespace sesqm
