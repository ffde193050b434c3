#include "strategy/stall.h"

#include <fmt/format.h>

#include "certify/proofs.h"

namespace sesqm {

bool is_beyond_hope(const Workspace& workspace) {
  constexpr double kLuck = 10;
  return workspace.has_met_rounding() &&
         largest_residual(workspace.best.certificate()) > kLuck * workspace.options.tolerance;
}

void correct_best(Workspace& workspace, Verdict& verdict) {
  if (!workspace.convex || verdict.status != Status::stalled || workspace.has_met_rounding() ||
      !workspace.evaluator.overview().projects)
    return;
  workspace.evaluator.recall();
  workspace.submit(Vector(workspace.best.x()), true);
  if (std::optional<Verdict> established = workspace.established()) {
    established->starts = verdict.starts;
    verdict = std::move(*established);
  }
}

std::optional<std::string> cause_of_stall(const Workspace& workspace, const Certificate& found) {
  const double tolerance = workspace.options.tolerance;
  if (!workspace.evaluator.overview().projects) return std::nullopt;
  if (workspace.has_met_rounding()) {
    return fmt::format(
        "x is the optimum: a dual bound puts its objective within {:.1e}. But x or the data is so "
        "large or so ill-conditioned that rounding alone keeps a residual in your units at {:.1e}. "
        "Centre or rescale the variables, or ask for that tolerance.",
        found.absolute_gap, largest_plain_residual(found));
  }
  if (found.row_error > tolerance && found.violation <= ProofLimits::kRoundedConstant) {
    return fmt::format(
        "The constraints are missed by only {:.1e}, which may be the rounding of a constant that "
        "should be zero.",
        found.violation);
  }
  if (workspace.convex && largest_plain_residual(found) <= tolerance && found.gap > tolerance) {
    return "The slopes are small, but the objective may still be far from its optimum: the problem "
           "is too ill-conditioned or degenerate to tell. Centring or rescaling the data may help.";
  }
  if (worse(found.row_error, found.slope_error) <= tolerance && found.stationarity > tolerance) {
    return "Each slope is balanced beside its own terms, but x or the data is so large or so "
           "ill-conditioned that rounding alone may keep it above the tolerance in your units. "
           "Centre or rescale the variables.";
  }
  return std::nullopt;
}

}  // namespace sesqm
