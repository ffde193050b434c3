#pragma once

#include "sesqm/result.h"
#include "support/numbers.h"

namespace sesqm::bound {

/// Between an objective and a bound, against the larger of the two, and so the same in any units.
inline double relative_gap(double objective, double bound) {
  if (!std::isfinite(bound)) return kInfinity;
  const double size = std::max(std::abs(objective), std::abs(bound));
  return objective == bound ? 0 : std::abs(objective - bound) / size;
}

/// Only then does the objective bound the optimum from the other side.
inline bool is_feasible(const Certificate& certificate, double tolerance) {
  return certificate.feasibility <= tolerance && certificate.row_error <= tolerance;
}

inline bool is_global_optimum(const Certificate& certificate, double bound, double tolerance) {
  return is_feasible(certificate, tolerance) &&
         relative_gap(certificate.objective, bound) <= tolerance;
}
inline bool is_global_optimum(const Result& result) {
  return result.bound && is_global_optimum(result.certificate, *result.bound, result.tolerance);
}

}  // namespace sesqm::bound
