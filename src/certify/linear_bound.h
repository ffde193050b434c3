// Dual bounds of a convex problem from the gradient at one point, which cost no sweep.
#pragma once

#include "certify/iterate.h"
#include "certify/subject.h"

namespace sesqm {

/// The part of a slope's terms that may be rounding: in the sum, and in data that was computed.
inline constexpr double kSumRounding = 8 * kEpsilon;
inline constexpr double kDataRounding = 3e-14;

/// The gain of the linearised Lagrangian over all of C. It is finite where bounds or P1 stop every
/// slope that is more than its `rounding`. `unit` is a change of the objective that just matters.
double linearised_gap(const Subject& subject, const Iterate& at, const Vector& rounding,
                      double unit);

/// Whether f is, without its constant, by its form.
bool is_never_negative(const Problem& problem);

/// For such an f, the gradient and the multipliers may be scaled down until P1 stops every slope,
/// which is the usual duality gap of a lasso. About `allowance` of the gap is spent on that.
double gap_by_scaling(const Subject& subject, const Iterate& at, double unit, double allowance);

}  // namespace sesqm
