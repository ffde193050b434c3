#pragma once

#include "methods/workspace.h"

namespace sesqm {

/// Rank 0's half of a primal-dual iteration, in one pass over the variables.
class PrimalStep {
 public:
  /// How f enters.
  enum class Smooth {
    in_prox,     ///< it is linear, or a separable quadratic
    as_dual,     ///< its squares, which have no weights, are one more block, and the rest is linear
    by_gradient  ///< with the step shortened by the curvature that has been seen
  };

  explicit PrimalStep(Workspace& workspace);

  Smooth smooth() const { return smooth_; }
  /// The least curvature of f, as far as that is known.
  double convexity() const { return convexity_; }
  /// The most that the iteration may be relaxed by.
  double most_relaxation() const { return smooth_ == Smooth::by_gradient ? 1.5 : 2; }

  /// Takes P2's tangent at x, for the steps that follow.
  void linearise(const Vector& x);
  /// With the prox point p, moves x by the relaxation times the way to p, and makes `ahead` 2p - x.
  void take(double length, double relaxation, const Vector& pullback, Vector& x, Vector& ahead);

  void persist(const Archive& archive) { archive("lipschitz", lipschitz_); }

 private:
  void take_gradient(const Vector& x);

  Workspace& work_;
  Smooth smooth_ = Smooth::by_gradient;
  Vector curvatures_;  ///< of a separable f; empty if they are all `convexity_`
  double convexity_ = 0;
  double lipschitz_ = 0;
  Vector gradient_;  ///< of f's linear part, or by_gradient at `last_`; empty if it is zero
  Vector last_;
  Vector tangent_;  ///< empty without P2
  Vector steps_;
  Vector point_;
};

}  // namespace sesqm
