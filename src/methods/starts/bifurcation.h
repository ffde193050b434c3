// Ballistic simulated bifurcation (Goto and others, 2021): a ball rolls without friction on the
// objective, and stops at the walls of the box. A pull to the centre hides the shallow minima at
// first, and then fades. Where minima are many, it reaches the lowest far more often than a descent
// from a random point does.
#pragma once

#include <random>

#include "methods/workspace.h"

namespace sesqm {

/// Whether the domain lies in a box, and is the only constraint.
bool suits_bifurcation(const Workspace& workspace);
/// Of one run.
double bifurcation_work(const Overview& overview);
/// The lowest point on the way from x.
Vector bifurcate(const Workspace& workspace, Vector x, std::mt19937_64& bits);

}  // namespace sesqm
