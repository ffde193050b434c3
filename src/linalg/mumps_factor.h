#pragma once

#include <memory>

#include "linalg/ordering.h"

namespace sesqm {

/// Whether the build of MUMPS for one rank, or that for several, can be opened on all of `team`.
bool has_mumps(bool for_several_ranks, const Team& team = Team());
/// Why has_mumps() has said no on this thread since the last call, as a warning; or nothing.
std::string take_mumps_complaint();

/// MUMPS's multifrontal LDL', on all ranks of the team. Each gives its own entries, and rank 0 the
/// ordering. A team of one does not need MPI.
std::unique_ptr<SymmetricFactor> make_mumps_factor(SparsePattern pattern, const Ordering& ordering,
                                                   PivotPlan plan, const Team& team);

/// Its time for one factorisation and the solves that follow, in bytes streamed meanwhile.
double mumps_factor_work(const Ordering& ordering, int ranks);

}  // namespace sesqm
