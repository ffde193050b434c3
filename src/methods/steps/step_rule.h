#pragma once

#include "methods/method.h"
#include "methods/steps/model_step.h"

namespace sesqm {

/// One way to propose a descent's next point: a metric for the prox step, and how it learns.
class StepRule {
 public:
  virtual ~StepRule() = default;

  /// False if it finds no step. A proposal may be abandoned: made again, even after saving and
  /// restoring, it is the same.
  virtual bool propose(const Iterate& at, double weight, const Scaling& scaling,
                       ModelStep& step) = 0;
  /// Learns from the last proposal, of which `length` was taken: 0 of a leap that failed. That
  /// proposal is spent.
  virtual void learn(const Iterate& from, const Iterate& to, double length) = 0;
  /// Gives back the memory that only a proposal needs. It changes no later one.
  virtual void free_scratch() {}
  /// Of the last proposal and its evaluation, in bytes that could have been streamed meanwhile.
  virtual double work() const = 0;
  virtual void persist(const Archive& archive) = 0;
};

/// Limited-memory BFGS, from `curvature` over the squares of the variables' scales.
std::unique_ptr<StepRule> make_lbfgs_rule(const Workspace& workspace, const Vector& scales,
                                          double curvature);

/// The numbers are those of checkpoints.
enum class HessianForm { dense = 1, sparse = 2, swept = 3 };

struct NewtonPlan {
  HessianForm form = HessianForm::swept;
  double assembly = 0;  ///< the work of forming one Hessian
  double work = 0;      ///< of one step, with that
  bool was_costly_to_find = false;
};

/// The cheapest form at the last point. It does not look closely at any beyond `most_work`.
NewtonPlan plan_newton(Workspace& workspace, double weight, const HessianCost& cost,
                       double most_work);
std::unique_ptr<StepRule> make_newton_rule(Workspace& workspace, NewtonPlan plan);

}  // namespace sesqm
