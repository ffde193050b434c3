// Whether steps on linearised rows would pay.
#pragma once

#include "methods/workspace.h"

namespace sesqm {

/// As far as can be told before any row is evaluated.
bool may_linearise(Workspace& workspace);

/// Whether the user's rows, whose cost is unknown, look costly by the Jacobian that they list. They
/// must have been evaluated in lane 0.
bool users_rows_look_costly(Workspace& workspace);

}  // namespace sesqm
