// Options::bound: rounds of relaxations after the local solve. Both calls are collective.
#pragma once

#include "api/run.h"

namespace sesqm {

/// Gives a run's result a bound from relaxations, and a better point if they lead to one.
/// `setting.load_seconds` is all the time that has been spent.
void add_relaxation_bound(const LoadedProblem& loaded, const Options& options,
                          const RunSetting& setting, Result& result);

/// What a stored proof gives, with the user's sign.
double bound_of_proof(const LoadedProblem& loaded, const std::map<std::string, Vector>& proof);

}  // namespace sesqm
