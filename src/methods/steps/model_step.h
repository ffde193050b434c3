// Rank 0's prox step in a metric B: minimise G'd + d'B d / 2 + P1(x + d) over x + d in C.
#pragma once

#include <functional>

#include "certify/iterate.h"

namespace sesqm {

/// An approximate solution of that problem.
struct ModelStep {
  Vector point;   ///< x + d, in C
  Vector normal;  ///< a subgradient there of P1 over C
  /// A chord of a curved C can rise before it falls. Such a leap is taken whole or not at all, and
  /// this is what the model gains by it; otherwise 0.
  double leap_fall = 0;

  bool is_leap() const { return leap_fall > 0; }
  /// An upper bound on the merit's slope along d, which rounding in P1 cannot spoil.
  double slope_from(const Iterate& at) const { return (at.gradient + normal).dot(point - at.x); }
};

/// How much P1 rises over the step. Near a solution the plain difference, and the step's own place
/// on a curved boundary, are lost in rounding; this then goes by derivatives.
double convex_rise(const Iterate& at, const ModelStep& step, const Nonsmooth& nonsmooth);

/// The model is solved until its residual is this fraction of that at d = 0.
inline constexpr double kModelAccuracy = 0.03;

using MetricProduct = std::function<void(const Vector& v, Vector& product)>;

/// By restarted FISTA, which needs no derivative of the prox. `steps` is a guess at the inverse of
/// B's diagonal. False if B turns out not to be positive.
bool accelerated_step(const Iterate& at, const Nonsmooth& nonsmooth, const MetricProduct& metric,
                      const Vector& steps, ModelStep& step);

}  // namespace sesqm
