#pragma once

#include "methods/steps/bfgs_metric.h"
#include "methods/steps/model_step.h"

namespace sesqm {

/// The prox step in the BFGS metric. It touches no constraint data.
///
/// The unknown is z, the argument of a diagonal prox. Semismooth Newton on z needs only systems of
/// the size of the metric's memory, and usually two of them.
class BfgsStep {
 public:
  explicit BfgsStep(const Nonsmooth& nonsmooth) : nonsmooth_(nonsmooth) {}

  /// `last_normal`, that of the step before, hints at which variables will be stuck.
  bool solve(const Iterate& at, BfgsMetric& metric, const Vector& last_normal, ModelStep& step);

 private:
  /// Fills in the step, the derivative and the residual for z_; returns the residual's square.
  double try_argument(const Iterate& at, BfgsMetric& metric, ModelStep& step);
  void leap(const Iterate& at, BfgsMetric& metric);
  bool solve_by_newton(const Iterate& at, BfgsMetric& metric, double wanted, ModelStep& step);

  const Nonsmooth& nonsmooth_;
  ProxDerivative derivative_;
  Vector z_;
  Vector plain_;  ///< the argument of the step in E alone
  Vector hint_;
  Vector move_;
  Vector residual_;
  Vector correction_;
};

}  // namespace sesqm
