// Gathers what the policy goes by.
#pragma once

#include "methods/workspace.h"
#include "strategy/facts.h"

namespace sesqm {

/// Throws InputError, or warns, if the options ask for a method that cannot take the problem.
Facts inspect(Workspace& workspace);

/// In the second half of a history.
double least_recent_residual(std::span<const Iteration> history);
/// Were the residual to go on falling as it has over the second half of a history.
double iterations_left(std::span<const Iteration> history, double tolerance);

}  // namespace sesqm
