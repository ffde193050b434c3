// Proximal Newton steps on a working set of a fit's columns, each solved exactly by an active-set
// method. Along a path, the Hessian and its factor serve from one weight to the next.
#pragma once

#include "methods/method.h"

namespace sesqm {

bool suits_active_set(const Workspace& workspace);
std::unique_ptr<Method> make_active_set_method(Workspace& workspace);

}  // namespace sesqm
