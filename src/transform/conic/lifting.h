#pragma once

#include "transform/conic/conic_form.h"
#include "transform/conic/presolve.h"
#include "transform/conic/smooth_functions.h"

namespace sesqm::conic {

/// Whether every set, P1 and C have a conic form, and there is no P2.
bool has_conic_form(const Problem& problem);

/// This rank's part of the conic form, without what `presolve` has taken out. `functions` has the
/// values c, and is at the origin if the selection is of soft rows.
ConicForm lift(const LocalProblem& local, SmoothFunctions& functions, const Vector& c,
               const Presolve& presolve);

}  // namespace sesqm::conic
