// The extended sequential quadratic method (Auslender, 2013) for one smooth row, with spectral step
// lengths. It is the paper's step without the smoothing: with one row, the prox step under the
// exact penalty of the linearised row is a search for one multiplier.
#pragma once

#include "methods/method.h"

namespace sesqm {

/// Whether the problem is the least regulariser under one bound on a loss.
bool suits_esqm(const Workspace& workspace);
std::unique_ptr<Method> make_esqm_method(Workspace& workspace);

}  // namespace sesqm
