// Whether steps on linearised rows would pay, and whether their answer leaves a search to do.
#pragma once

#include "methods/workspace.h"

namespace sesqm {

/// As far as can be told before any row is evaluated.
bool may_linearise(Workspace& workspace);

/// The rest of that test. The cost of the user's rows is unknown, so it goes by the Jacobian that
/// they list. They must have been evaluated.
bool rows_look_costly(Workspace& workspace);

/// Whether it is seen to, at the last point and multipliers. If it does not, a KKT point of
/// quadratics is a global optimum, though some of them may not be convex.
bool lagrangian_bends_down(Workspace& workspace);

}  // namespace sesqm
