#pragma once

#include "sesqm/problem.h"

namespace sesqm {

/// Whether the problem can be proved convex at little cost. False says nothing.
bool is_known_convex(const Problem& problem);
/// Whether it could be, without the user's own terms of f and rows.
bool is_convex_but_for_functions(Problem problem);

}  // namespace sesqm
