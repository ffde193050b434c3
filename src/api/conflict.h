// The rows that a proof of infeasibility is made of. Both calls are collective.
#pragma once

#include "parallel/team.h"
#include "sesqm/options.h"
#include "sesqm/problem.h"

namespace sesqm {

/// The rows, pieces and bounds of the proof in `multipliers`, the largest first. `normals` is J'y,
/// where a bound answers it.
std::vector<Violation> members_of_proof(const Problem& problem,
                                        const std::vector<Multipliers>& multipliers,
                                        const Vector& normals, const Team& team);

struct Conflict {
  Point proof;       ///< without x, if no smaller one was found
  Index size = 0;    ///< its rows and pieces
  Index doubts = 0;  ///< how many of those could not be shown to be needed
};

/// Drops rows from a proof for as long as the rest stay infeasible, by `solve`. That may decline,
/// by a status that is a limit.
Conflict find_conflict(const Problem& problem, const std::vector<Multipliers>& multipliers,
                       const std::function<Result(const Problem&)>& solve, const Team& team);

}  // namespace sesqm
