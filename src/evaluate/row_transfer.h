// Moves the numbers that belong to rows between the ranks and the user, whose blocks they go by.
// All are collective.
#pragma once

#include "evaluate/local_problem.h"
#include "sesqm/options.h"

namespace sesqm {

/// Makes a point's multipliers the kept ones, after checking that the point fits the problem.
void keep_multipliers_of(const Point& point, LocalProblem& local);

std::vector<Multipliers> kept_multipliers(LocalProblem& local, bool gather);

/// The largest violations at the point that was certified last.
std::vector<Violation> worst_violations(LocalProblem& local);

}  // namespace sesqm
