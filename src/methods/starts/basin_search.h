// Short descents on the objective alone. A soft penalty would first lead a start to a
// basin of the objective anyway, and these compare many of those without reading a row.
#pragma once

#include "methods/scaling.h"
#include "methods/workspace.h"

namespace sesqm {

/// Whether all the short descents of a start cost less than one reading of the rows.
bool basin_search_pays(const Workspace& workspace);

/// The lowest point that short descents reach from points that `draw` makes. Nothing if one runs
/// off, or if all end alike: every start would then be the same.
std::optional<Vector> find_deep_basin(const Workspace& workspace, const Scaling& scaling,
                                      const std::function<Vector()>& draw);

}  // namespace sesqm
