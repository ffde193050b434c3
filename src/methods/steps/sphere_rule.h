#pragma once

#include "methods/steps/step_rule.h"

namespace sesqm {

/// Whether the problem is a nonconvex f over a ball for each group, and nothing else.
bool suits_sphere_rule(const Workspace& workspace);
/// As make_lbfgs_rule().
std::unique_ptr<StepRule> make_sphere_rule(const Workspace& workspace, const Vector& scales,
                                           double curvature);

}  // namespace sesqm
