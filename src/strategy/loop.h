// The one loop of a solve. Limits, signals, checkpoints and the final certificate live here.
#pragma once

#include "methods/workspace.h"

namespace sesqm {

/// Runs the method that the options name, from `saved` if that has anything, and leaves the
/// returned point's multipliers as the kept ones. Fills in all of the result that rank 0 alone
/// knows.
Result run_method(Workspace& workspace, NamedNumbers& saved);

}  // namespace sesqm
