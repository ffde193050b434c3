#include "methods/augmented_lagrangian/inner_step.h"

#include <algorithm>

#include "methods/steps/sphere_rule.h"
#include "support/option_table.h"

namespace sesqm {

InnerStep::InnerStep(Workspace& workspace) : workspace_(workspace) {}

void InnerStep::reset(const Vector& scales, double curvature) {
  // Many problems end within so many steps, and a review has a cost.
  constexpr Index kStepsBeforeReview = 30;
  const auto make = suits_sphere_rule(workspace_) ? make_sphere_rule : make_lbfgs_rule;
  rule_ = make(workspace_, scales, curvature);
  newton_.reset();
  steps_ = 0;
  next_review_ = is_newton_asked() || workspace_.prefers_newton ? 0 : kStepsBeforeReview;
  work_ = 0;
}

const ModelStep* InnerStep::propose(const Iterate& at, double weight, const Scaling& scaling) {
  proposal_.leap_fall = 0;
  const bool found = rule_->propose(at, weight, scaling, proposal_);
  return found && all_finite(proposal_.point) && proposal_.point != at.x ? &proposal_ : nullptr;
}

void InnerStep::learn(const Iterate& from, const Iterate& to, double length) {
  ++steps_;
  work_ += rule_->work();
  rule_->learn(from, to, length);
}

void InnerStep::free_scratch() {
  proposal_ = {};
  if (rule_) rule_->free_scratch();
}

// Like renting skis: once BFGS has cost as much as a whole solve by Newton would, buy.
bool InnerStep::consider_upgrade(double weight, bool urgent) {
  constexpr double kNewtonStepsPerSolve = 10;
  // The next review comes after so many times the steps so far.
  constexpr double kReviewGrowth = 1.5;
  constexpr double kCostlyReviewGrowth = 4;
  const std::string_view choice = inner_step_of(workspace_.options);
  if (newton_ || choice == "lbfgs" || (!urgent && steps_ < next_review_)) return false;
  const HessianCost cost = workspace_.evaluator.hessian_cost();
  const auto steps = static_cast<double>(steps_);
  // While no tensor row is active, the cost of their Hessians is unknown.
  const bool is_preferred = workspace_.prefers_newton && (workspace_.convex || cost.work > 0);
  const bool at_any_cost = urgent || is_newton_asked() || is_preferred;
  const double spent = work_ - steps * cost.spared;
  const double most_work = at_any_cost ? kInfinity : spent / kNewtonStepsPerSolve;
  const NewtonPlan plan = plan_newton(workspace_, weight, cost, most_work);
  next_review_ =
      static_cast<Index>(steps * (plan.was_costly_to_find ? kCostlyReviewGrowth : kReviewGrowth));
  if (plan.work > most_work) return false;
  newton_ = plan.form;
  rule_ = make_newton_rule(workspace_, plan);
  return true;
}

void InnerStep::persist(const Archive& archive) {
  int kind = newton_ ? static_cast<int>(*newton_) : 0;
  archive("kind", kind);
  if (archive.restoring() || !rule_) {
    reset(Vector::Ones(workspace_.problem.variables), 1);
    if (kind != 0) newton_ = static_cast<HessianForm>(kind);
    if (kind != 0) rule_ = make_newton_rule(workspace_, {.form = *newton_});
  }
  rule_->persist(archive);
  archive("steps", steps_);
  archive("next_review", next_review_);
  archive("work", work_);
}

}  // namespace sesqm
