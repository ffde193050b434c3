// Signs of infeasibility and unboundedness, which are all that a problem not known to be convex
// has.
#pragma once

#include "methods/scaling.h"
#include "methods/steps/line_search.h"

namespace sesqm {

/// Whether the multipliers show that the linearised constraints have no solution in C near x. On a
/// convex problem a proof is then worth trying. On any other, x must also be stationary for the
/// violation.
bool looks_infeasible(const Iterate& at, const Nonsmooth& nonsmooth, const Scaling& scaling,
                      bool convex);

/// Extends the move from `from` to `at`, which is already far out. Returns that direction if the
/// objective keeps falling along it and the constraints keep pace; otherwise nothing.
Vector find_ray(const Vector& from, const Iterate& at, const Nonsmooth& nonsmooth,
                const Scaling& scaling, bool affine, const LineSearch::Evaluate& evaluate);

/// What a descent on the violation alone finds at a point.
enum class Violated { least, not_finite, lowered };

/// `evaluate` must give the rows no multipliers, so that the penalty is their squared violation.
/// Where that can be lowered, `at` is moved.
Violated descend_on_violation(Iterate& at, const Nonsmooth& nonsmooth, const Scaling& scaling,
                              const LineSearch::Evaluate& evaluate);

}  // namespace sesqm
