#pragma once

#include "sesqm/problem.h"

namespace sesqm {

/// Whether the problem can be proved convex at little cost. False says nothing.
bool is_known_convex(const Problem& problem);
/// Whether it could be, but for what cannot be inspected: the user's own terms of f and rows, and
/// large tensors of quadratics.
bool may_be_convex(Problem problem);

}  // namespace sesqm
