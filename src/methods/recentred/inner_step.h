#pragma once

#include "methods/method.h"
#include "methods/steps/bfgs_step.h"

namespace sesqm {

/// Proposes the next point for one start: by BFGS until a second-order step would be cheaper.
class InnerStep {
 public:
  InnerStep(Workspace& workspace, Index lane);

  void reset(const Vector& scales, double curvature);
  /// Null if no step descends. Changes nothing that is persisted, so it can be abandoned.
  const ModelStep* propose(const Iterate& at, double weight, const Scaling& scaling);
  /// Learns from the last proposal, of which `length` was taken.
  void learn(const Iterate& from, const Iterate& to, double length);
  /// Switches to a second-order step if its time has come, or now if `urgent`; true if it did.
  /// The lane must be at its iterate.
  bool consider_upgrade(double weight, bool urgent);

  bool is_second_order() const { return kind_ != Kind::bfgs; }
  /// Of all steps since reset(), in bytes that could have been streamed meanwhile.
  double work() const { return work_; }

  void persist(const Archive& archive);

 private:
  enum class Kind { bfgs, dense_newton, sparse_newton, swept_newton };

  struct Upgrade {
    Kind kind;
    double assembly;  ///< the work of forming one Hessian
    double work;      ///< of one step, with that
  };
  /// Puts off the next review if this one is costly.
  Upgrade cheapest_upgrade(double weight, const HessianCost& cost, double most_work);
  double bfgs_work() const;
  bool propose_newton(const Iterate& at, double weight, const Scaling& scaling);

  Workspace& workspace_;
  Index lane_;
  Kind kind_ = Kind::bfgs;
  BfgsMetric metric_;
  BfgsStep bfgs_step_;
  Vector last_normal_;
  double damping_ = 0;  ///< 0 until the first Newton step
  Index steps_ = 0;
  Index next_review_ = 0;
  double work_ = 0;
  double assembly_work_ = 0;

  ModelStep proposal_;
  double proposal_damping_ = 0;
  double proposal_work_ = 0;
  Vector move_;
  Vector change_;
};

}  // namespace sesqm
