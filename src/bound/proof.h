// From any multipliers of a relaxation to a bound that holds (docs/bounds.md).
#pragma once

#include <string>

#include "bound/relaxation.h"

namespace sesqm::bound {

/// No feasible point has a lower objective. The multipliers are one for each row of each condition,
/// and may be anything: what they lack of being feasible is paid for.
double proved_bound(const Relaxation& relaxation, const Vector& multipliers);

/// As in Result::bound_proof.
using StoredProof = std::map<std::string, Vector>;

StoredProof store_proof(const Recipe& recipe, const std::vector<Cut>& cuts,
                        const Vector& multipliers);
/// Builds the relaxation again. Throws InputError if the proof does not fit it.
double proved_bound(const Problem& problem, const StoredProof& proof);

}  // namespace sesqm::bound
