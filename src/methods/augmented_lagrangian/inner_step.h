#pragma once

#include "methods/steps/step_rule.h"

namespace sesqm {

/// Proposes the next point for one start: by BFGS until a second-order step would be cheaper.
class InnerStep {
 public:
  explicit InnerStep(Workspace& workspace);

  void reset(const Vector& scales, double curvature);
  /// Null if no step descends. It can be abandoned.
  const ModelStep* propose(const Iterate& at, double weight, const Scaling& scaling);
  /// Learns from the last proposal, of which `length` was taken.
  void learn(const Iterate& from, const Iterate& to, double length);
  /// Switches to a second-order step if its time has come, or now if `urgent`; true if it did.
  /// The rows must be at the iterate.
  bool consider_upgrade(double weight, bool urgent);
  /// Between a step and the next proposal.
  void free_scratch();

  bool is_second_order() const { return newton_.has_value(); }
  /// Of all steps since reset(), in bytes that could have been streamed meanwhile.
  double work() const { return work_; }

  void persist(const Archive& archive);

 private:
  bool is_newton_asked() const { return workspace_.options.inner_step.starts_with("newton"); }

  Workspace& workspace_;
  std::unique_ptr<StepRule> rule_;
  std::optional<HessianForm> newton_;
  Index steps_ = 0;
  Index next_review_ = 0;
  double work_ = 0;
  ModelStep proposal_;
};

}  // namespace sesqm
