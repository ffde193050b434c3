#pragma once

#include "evaluate/dual_rows.h"
#include "methods/workspace.h"

namespace sesqm {

/// The primal step tau and each block's dual step. The blocks have equal shares of the bound on
/// their product, which leaves one number to choose.
class StepSizes {
 public:
  explicit StepSizes(Workspace& workspace) : work_(workspace) {}

  /// Finds the norms, and guesses tau. The rows must have been measured at the start.
  void begin(const Iterate& start, const DualRows& rows, double convexity);
  /// Moves tau towards what suits the sizes of x and y.
  void adapt(const Iterate& at, const DualRows& rows);
  /// Hands the dual steps to the ranks.
  void send(double relaxation) const;
  double primal() const { return primal_; }

  void persist(const Archive& archive);

 private:
  /// Of the sum over the blocks of weight * A'A.
  double norm_of(const Vector& weights) const;

  Workspace& work_;
  Vector norms_;  ///< squared, of each block's matrix
  Vector duals_;  ///< each dual step times tau
  double primal_ = 1;
};

}  // namespace sesqm
