// The tests behind `infeasible` and `unbounded`.
#pragma once

#include "methods/recentred/line_search.h"
#include "methods/scaling.h"

namespace sesqm {

/// Whether the multipliers show that the linearised constraints have no solution in C, out to a
/// million times the size of x. For a convex problem the constraints then have none either.
/// Otherwise x must also be stationary for the violation, and the finding is local.
bool proves_infeasible(const Iterate& at, const Nonsmooth& nonsmooth, const Scaling& scaling,
                       bool convex);

/// Extends the move from `from` to `at`, which is already far out. Returns that direction if the
/// objective keeps falling along it and the constraints keep pace; otherwise nothing.
Vector find_ray(const Vector& from, const Iterate& at, const Nonsmooth& nonsmooth,
                const Scaling& scaling, bool affine, const LineSearch::Evaluate& evaluate);

}  // namespace sesqm
