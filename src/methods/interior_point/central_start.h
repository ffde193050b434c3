#pragma once

#include <optional>

#include "methods/interior_point/newton_system.h"

namespace sesqm::interior {

/// Collective. Mehrotra's start for a convex program: the least-squares solutions of the primal and
/// of the dual equations, shifted well into the cones. The system is left scaled at it.
std::optional<PrimalDual> find_central_start(Program& program, NewtonSystem& system);

}  // namespace sesqm::interior
