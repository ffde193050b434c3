#pragma once

#include "evaluate/evaluation.h"
#include "kinds/nonsmooth.h"

namespace sesqm {

/// A point, with what was computed at it. Iterates are swapped, not copied.
struct Iterate {
  Vector x;
  Evaluation at;
  double convex = 0;   ///< P1
  double concave = 0;  ///< P2
  Vector subgradient;  ///< of P2; empty if there is none
  Vector gradient;     ///< G: that of f, less the subgradient, plus J'y

  void add_nonsmooth(const Nonsmooth& nonsmooth) {
    if (!all_finite(at.objective_gradient)) hold_infinite_slopes(nonsmooth.domain());
    convex = nonsmooth.convex_value(x);
    if (nonsmooth.has_concave()) concave = nonsmooth.concave_value(x, subgradient);
  }
  /// An infinite slope against a bound, such as a root's at 0, only says that the variable stays.
  /// So does one that just outweighs the constraints' pull.
  void hold_infinite_slopes(const DomainSet& domain) {
    for (Index j = 0; j < x.size(); ++j) {
      double& slope = at.objective_gradient[j];
      if (std::isinf(slope) && x[j] == (slope > 0 ? domain.lower() : domain.upper())[j])
        slope = std::copysign(2 * at.pullback[j], slope);
    }
  }
  bool has_concave() const { return subgradient.size() > 0; }
  void sum_gradient() {
    if (has_concave()) {
      gradient = at.objective_gradient - subgradient + at.pullback;
    } else {
      gradient = at.objective_gradient + at.pullback;
    }
  }
  /// Fills in the rest from x and `at`.
  void complete(const Nonsmooth& nonsmooth) {
    add_nonsmooth(nonsmooth);
    sum_gradient();
  }

  /// Gives back the memory of all vectors but x, until it is evaluated again.
  void drop_gradients() {
    for (Vector* held : {&at.objective_gradient, &at.pullback, &subgradient, &gradient})
      held->resize(0);
  }

  /// psi, without f's constant.
  double objective() const { return at.objective + convex - concave; }
  double merit() const { return objective() + at.penalty; }
  bool is_finite() const { return std::isfinite(merit() + at.violation) && all_finite(gradient); }
};

}  // namespace sesqm
