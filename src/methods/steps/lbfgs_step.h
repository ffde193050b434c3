#pragma once

#include "methods/steps/lbfgs_metric.h"
#include "methods/steps/model_step.h"

namespace sesqm {

/// The prox step in the BFGS metric. It touches no constraint data.
///
/// The unknown is z, the argument of a diagonal prox. Semismooth Newton on z needs only systems of
/// the size of the metric's memory, and usually two of them.
class LbfgsStep {
 public:
  explicit LbfgsStep(const Nonsmooth& nonsmooth) : nonsmooth_(nonsmooth) {}

  /// `last_normal`, that of the step before, hints at which variables will be stuck.
  bool solve(const Iterate& at, LbfgsMetric& metric, const Vector& last_normal, ModelStep& step);
  /// Teaches the metric what the move to another iterate did to the gradient, on these variables.
  template <class Variables>
  void teach(LbfgsMetric& metric, const Iterate& from, const Iterate& to, const Variables& which) {
    const auto move = (to.x - from.x)(which);
    const bool is_as_tried = products_.size() > 0 && move == move_;
    if (!is_as_tried) move_ = move;
    residual_ = (to.gradient - from.gradient)(which);
    // P2 is left out: its linearisation already lies above it.
    if (to.has_concave()) residual_ += (to.subgradient - from.subgradient)(which);
    metric.update(move_, residual_, is_as_tried ? &products_ : nullptr);
    products_.resize(0);
  }

 private:
  /// Makes part_ its prox, and fills in that chunk of the derivative, which it returns.
  const ProxDerivative& take_prox(Chunk chunk);
  /// Fills in the step, the derivative and the residual, and returns the residual's square.
  /// place(chunk) first sets that chunk of z_, and finds the metric's steps in steps_.
  template <class Place>
  double try_argument(const Iterate& at, LbfgsMetric& metric, ModelStep& step, Place place);
  /// Readies Newton's step from the hint. Returns the residual's square for a prox step in the
  /// diagonal alone.
  double prepare_leap(const Iterate& at, LbfgsMetric& metric, const Vector& last_normal);
  /// Further Newton steps on z_, from a residual of that square.
  bool refine(const Iterate& at, LbfgsMetric& metric, double squares, double wanted,
              ModelStep& step);
  bool solve_by_newton(const Iterate& at, LbfgsMetric& metric, const Vector& last_normal,
                       ModelStep& step);

  const Nonsmooth& nonsmooth_;
  ProxDerivative derivative_;
  Vector z_;
  Vector move_;
  Vector products_;  ///< W' times the move; empty if that is unknown
  Vector residual_;
  double slope_ = 0;  ///< ModelStep::slope_from(), of that move
  Vector correction_;
  Vector response_;  ///< the leap's combination of W
  // Of one chunk.
  Vector part_;
  Vector steps_;
  Vector way_;  ///< from the hint to the plain argument
  ProxDerivative part_derivative_;
};

}  // namespace sesqm
