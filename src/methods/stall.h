// What is left to do for a run that has stalled.
#pragma once

#include "methods/workspace.h"

namespace sesqm {

/// Lets the judge correct the best point of a convex problem. Its steps work from the data and not
/// from its square, so they may get further than the method's.
void correct_best(Workspace& workspace, Verdict& verdict);

/// What the returned point's certificate shows of the cause, if anything.
std::optional<std::string> cause_of_stall(const Workspace& workspace, const Certificate& found);

}  // namespace sesqm
