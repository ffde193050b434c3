#pragma once

#include "evaluate/local_problem.h"
#include "sesqm/options.h"

namespace sesqm {

/// Collective. Lists in `result.worst` what the kept proof of infeasibility is made of. With
/// Options::conflict it first makes that proof irreducible, in at most so many seconds.
void explain_proof(LocalProblem& local, const Options& options, double seconds, Result& result);

}  // namespace sesqm
