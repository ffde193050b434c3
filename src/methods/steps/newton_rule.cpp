#include <algorithm>

#include "linalg/cholesky.h"
#include "linalg/ordering.h"
#include "methods/steps/newton_step.h"
#include "methods/steps/step_rule.h"

namespace sesqm {
namespace {

class NewtonRule final : public StepRule {
 public:
  NewtonRule(Workspace& workspace, NewtonPlan plan) : workspace_(workspace), plan_(plan) {}

  bool propose(const Iterate& at, double weight, const Scaling& scaling, ModelStep& step) override {
    const Vector& scales = scaling.scales();
    Evaluator& evaluator = workspace_.evaluator;
    const auto curvature =
        plan_.form == HessianForm::swept
            ? swept_curvature(evaluator, weight, scales,
                              at.gradient.cwiseProduct(scales.cwiseAbs2()))
            : assemble_curvature(evaluator, weight, plan_.form == HessianForm::dense);
    const double natural = scaling.force_at(at) / scaling.size(at.x);
    const double asked =
        damping_ > 0 ? std::max(damping_, kLeastDamping * natural) : kFirstDamping * natural;
    tried_damping_ = asked;
    const bool found = NewtonStep(at, workspace_.nonsmooth, scales, *curvature, workspace_.monitor)
                           .solve(workspace_.convex, tried_damping_, step);
    was_raised_ = tried_damping_ > asked;
    work_ = plain_step_work(evaluator.overview()) + curvature->work() + plan_.assembly;
    return found;
  }

  void learn(const Iterate& /*from*/, const Iterate& /*to*/, double length) override {
    easing_ = was_raised_ ? kWaryEasing : std::max(kEasing, easing_ * kEasingRecovery);
    damping_ =
        tried_damping_ * (length == 1 ? easing_ : std::min(1 / std::sqrt(length), kMostRise));
  }

  double work() const override { return work_; }

  void persist(const Archive& archive) override {
    archive("damping", damping_);
    if (archive.has("easing")) archive("easing", easing_);
    archive("assembly_work", plan_.assembly);
  }

 private:
  // In units of the damping at which the objective's pull alone would move x by its own size.
  static constexpr double kFirstDamping = 1e-1;
  static constexpr double kLeastDamping = 1e-12;
  // As with a trust region: a full step earns less damping, and a shortened one more.
  static constexpr double kEasing = 0.2;
  static constexpr double kMostRise = 4;
  // Finding a model indefinite takes several times as long as solving one that is not. So the
  // damping that had to be raised is eased little at first.
  static constexpr double kWaryEasing = 0.8;
  static constexpr double kEasingRecovery = 0.5;

  Workspace& workspace_;
  NewtonPlan plan_;
  double damping_ = 0;  ///< 0 until the first step
  double easing_ = kEasing;
  double tried_damping_ = 0;
  bool was_raised_ = false;
  double work_ = 0;
};

}  // namespace

NewtonPlan plan_newton(Workspace& workspace, double weight, const HessianCost& cost,
                       double most_work) {
  // Of a typical step.
  constexpr double kFactorsPerStep = 4;
  constexpr double kProductsPerStep = 300;
  // The work for an entry that is added in place, or listed, gathered and sorted.
  constexpr double kDenseEntry = 4;
  constexpr double kListedEntry = 1000;
  // Each step orders its pattern anew. Where the factor fills in, that takes longer still.
  constexpr double kOrderingPerListing = 2;
  constexpr double kAnalysisPerListing = 6;
  constexpr double kMostSparseEntries = 3e7;
  // A factor makes far better steps than products do, so it may cost more.
  constexpr double kFactorPremium = 10;
  constexpr double kAlwaysAffordable = 3e10;
  constexpr double kNegligible = 1e8;
  const Overview& overview = workspace.evaluator.overview();
  NewtonPlan swept{.work = kProductsPerStep * plain_step_work(overview)};
  if (workspace.options.inner_step == "newton-cg") return swept;
  const double affordable = std::max(kFactorPremium * swept.work, kAlwaysAffordable);
  NewtonPlan assembled{HessianForm::dense, cost.work + kDenseEntry * cost.entries, kInfinity};
  if (overview.variables <= Cholesky::kMostDense) {
    assembled.work =
        assembled.assembly + kFactorsPerStep * Cholesky::dense_work(overview.variables);
  }
  const double listing = cost.work + kListedEntry * cost.entries;
  const double analysis =
      kAnalysisPerListing * listing * ordering_slowdown(static_cast<double>(overview.variables));
  // Only the pattern tells how much a factor fills in, and finding it has its own cost.
  if (cost.entries < std::min(kMostSparseEntries, 2 * square(overview.variables)) &&
      listing < std::min({assembled.work, affordable, most_work}) &&
      analysis < std::max(most_work, kNegligible)) {
    Hessian hessian;
    workspace.evaluator.assemble_hessian(weight, false, hessian);
    const double assembly = (1 + kOrderingPerListing) * listing;
    const double work = assembly + kFactorsPerStep * Cholesky().analyse(hessian.sparse);
    if (work < assembled.work) assembled = {HessianForm::sparse, assembly, work};
    swept.was_costly_to_find = assembled.was_costly_to_find = analysis > kNegligible;
  }
  return assembled.work <= affordable ? assembled : swept;
}

std::unique_ptr<StepRule> make_newton_rule(Workspace& workspace, NewtonPlan plan) {
  return std::make_unique<NewtonRule>(workspace, plan);
}

}  // namespace sesqm
