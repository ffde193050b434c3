#pragma once

#include "methods/residuals.h"
#include "methods/steps/lbfgs_step.h"
#include "methods/workspace.h"

namespace sesqm {

/// The problem with its rows linearised at x, and a BFGS matrix B for the curvature that they lose:
///   minimise f(x + d) + P1(x + d) - xi'd + d'B d / 2 over C, with c + J d in K.
/// It is solved as the whole problem would be, by multipliers and prox steps, on the gradients
/// alone.
class SqpSubproblem {
 public:
  SqpSubproblem(Workspace& workspace, const Scaling& scaling);

  /// `curvature` is about that of the objective.
  void reset(double curvature);
  /// Brings the model's residuals down to these; false if they stay far above. The multipliers
  /// stay with the rows.
  bool solve(const Iterate& anchor, double primal, double stationarity);
  const Vector& solution() const { return current_.x; }
  /// Learns from the true rows at the solution, with the model's multipliers.
  void learn(const Iterate& anchor, const Iterate& reached);

  double weight() const { return weight_; }
  void persist(const Archive& archive);

 private:
  void evaluate(const Iterate& anchor, Iterate& iterate);
  void recentre();
  /// Adds d'B d / 2 of the last evaluation's move.
  void add_bend(Iterate& iterate) const;
  /// Returns the fall that the step promised, or 0 if there was none.
  double take_step(const Iterate& anchor);

  Workspace& work_;
  const Scaling& scaling_;
  LbfgsMetric bend_;    ///< B
  LbfgsMetric metric_;  ///< of the model's merit, which changes little from one model to the next
  double weight_ = 1;

  LbfgsStep solver_;
  ModelStep step_;
  Vector last_normal_;
  Iterate current_;
  Iterate trial_;
  Vector move_;
  Vector bent_;
};

}  // namespace sesqm
