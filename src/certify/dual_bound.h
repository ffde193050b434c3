// How far a convex problem's objective is from its optimum (docs/certificate.md).
#pragma once

#include <memory>
#include <optional>

#include "certify/iterate.h"
#include "certify/subject.h"

namespace sesqm {

class Cholesky;

/// What the search for a bound may spend, and when it has done enough.
struct BoundEffort {
  double sweeps = 0;      ///< that the solve has made, of which it takes a share
  double enough = 0;      ///< a gap that needs no closer look
  bool estimates = true;  ///< whether to take Krylov steps if no factor is affordable
  double patience = 0;    ///< the work that it may spend on the way to a better point
  std::shared_ptr<Cholesky> rough_factor{};  ///< of an earlier search nearby
};

struct DualBound {
  double gap = kInfinity;  ///< from the objective, in its units
  bool is_proved = false;  ///< else more may be left to gain than was found
  /// The rounding of x'Qx, which far along a valley hides a slope.
  double unseen = 0;
  /// If kinks have cut its steps short, so that their promise says little: what they did gain.
  std::optional<double> blocked_at{};
  bool is_factored = false;
  std::shared_ptr<Cholesky> rough_factor{};  ///< if one was good enough to the end
  /// A better point, if a factor gave one. AugmentedLagrangian::adopt_multipliers() gives the rows
  /// its multipliers.
  Vector better{};
  Vector ray{};  ///< a direction along which M has no curvature and falls far
  double work = 0;
};

/// Minimises the augmented Lagrangian about an iterate that was just certified.
/// `pulls` is the sum of |a_ij y_i|, and `unit` a change of the objective that just matters.
DualBound find_dual_bound(const Subject& subject, const Iterate& iterate, const Vector& pulls,
                          double unit, const BoundEffort& effort);

}  // namespace sesqm
