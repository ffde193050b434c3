// What is left to do for a run that has stalled.
#pragma once

#include "methods/workspace.h"

namespace sesqm {

/// Whether the optimum is found, and rounding keeps its residuals too high for any luck to help.
bool is_beyond_hope(const Workspace& workspace);

/// Lets the judge correct the best point of a convex problem. Its steps work from the data and not
/// from its square, so they may get further than the method's.
void correct_best(Workspace& workspace, Verdict& verdict);

/// What the returned point's certificate shows of the cause, if anything.
std::optional<std::string> cause_of_stall(const Workspace& workspace, const Certificate& found);

}  // namespace sesqm
