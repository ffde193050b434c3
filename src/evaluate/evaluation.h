#pragma once

#include "support/numbers.h"

namespace sesqm {

/// What one sweep finds at x, with multipliers y. A rank fills in its part; one allreduce joins
/// them.
struct Evaluation {
  Vector objective_gradient;
  Vector pullback;  ///< J'y

  // Sums.
  double objective = 0;  ///< f without its constant, plus `paid`
  double paid = 0;       ///< by the blocks that have a price: that times the amount
  double penalty = 0;    ///< what the constraints add to the recentred merit, beyond `paid`
  double magnitude = 0;  ///< of the summands of the penalty, which sets its rounding error
  double dual_gain = 0;  ///< what recentring would add to the merit: the sum of (y - centre)^2 / r
  double multiplier_squares = 0;  ///< of y, each times the length of its gradient
  double slack = 0;               ///< the certificate's total
  double pairing = 0;             ///< y'c less the sets' support functions at y

  // Maxima. "Scaled" is in units of x: over the length of the row's gradient.
  double violation = 0;
  double scaled_violation = 0;
  double wrong_sign = 0;  ///< the certificate's residual; only a certifying sweep finds it

  /// Keeps f and its gradient, and swaps the rest.
  void take_constraints(Evaluation& other) {
    other.objective = objective;
    other.objective_gradient.swap(objective_gradient);
    std::swap(*this, other);
  }
  void clear_constraints() {
    pullback.setZero();
    paid = penalty = magnitude = dual_gain = multiplier_squares = slack = pairing = 0;
    violation = scaled_violation = wrong_sign = 0;
  }
};

}  // namespace sesqm
