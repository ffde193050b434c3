#pragma once

#include "certify/subject.h"

namespace sesqm {

/// Variables that no term, row, set or group ties to any others.
using Component = std::vector<int>;

/// Those of at least two and at most `largest` variables. The rows must have been evaluated.
std::vector<Component> small_components(const Subject& subject, Index largest);

}  // namespace sesqm
