#include "methods/sqp/subproblem.h"

#include "evaluate/linearised_rows.h"
#include "methods/steps/line_search.h"

namespace sesqm {
namespace {

struct ModelConstants {
  /// In units of the objective's curvature. Evaluations are cheap here, so the penalty is stiff.
  double first_weight = 4;
  /// The same units. Until there is a pair, B only keeps the first step near.
  double first_bend = 1;
  /// Old pairs of B were made with other multipliers.
  Index bend_pairs = 10;
  /// More pairs cost more time in each step than they save in steps.
  Index metric_pairs = 5;
  /// A well-conditioned model takes 10 to 30. Beyond this, second-order steps are the better way.
  int most_steps = 100;
  /// Unless half the digits are found, which those would first have to find again.
  int most_finishing_steps = 400;
  /// A model that is left this many times short of its targets is inconsistent or ill-conditioned.
  double far_above = 10;
  /// Short rounds with lagging rows call for a stiffer penalty, and long ones for a softer.
  int short_round = 1;
  int long_round = 10;
  double weight_growth = 1.5;
};
constexpr ModelConstants kModel;

}  // namespace

SqpSubproblem::SqpSubproblem(Workspace& workspace, const Scaling& scaling)
    : work_(workspace), scaling_(scaling), solver_(workspace.nonsmooth) {}

void SqpSubproblem::reset(double curvature) {
  weight_ = kModel.first_weight * curvature;
  bend_.reset(scaling_.scales(), kModel.first_bend * curvature, kModel.bend_pairs);
  metric_.reset(scaling_.scales(), weight_ + curvature, kModel.metric_pairs);
}

void SqpSubproblem::evaluate(const Iterate& anchor, Iterate& iterate) {
  work_.evaluator.request<&LinearisedRows::penalise, LinearisedRows::kModelling>(iterate.x,
                                                                                 weight_);
  std::swap(iterate.at, work_.evaluator.found());
  move_ = iterate.x - anchor.x;
  bend_.multiply(move_, bent_);
  iterate.convex = work_.nonsmooth.convex_value(iterate.x);
  iterate.subgradient = anchor.subgradient;
  if (anchor.has_concave()) iterate.concave = anchor.concave + anchor.subgradient.dot(move_);
  add_bend(iterate);
}

// The last evaluation was at this point, so f and the bend stay as they are.
void SqpSubproblem::recentre() {
  work_.evaluator.request<&LinearisedRows::recentre, LinearisedRows::kModelling>(weight_);
  current_.at.take_constraints(work_.evaluator.found());
  add_bend(current_);
}

void SqpSubproblem::add_bend(Iterate& iterate) const {
  iterate.at.pullback += bent_;
  iterate.at.penalty += move_.dot(bent_) / 2;
  iterate.sum_gradient();
}

double SqpSubproblem::take_step(const Iterate& anchor) {
  if (!solver_.solve(current_, metric_, last_normal_, step_)) return 0;
  const LineSearch search(current_, step_, work_.nonsmooth, true);
  if (search.run(1, trial_, [&](Iterate& trial) { evaluate(anchor, trial); }) == 0) {
    evaluate(anchor, current_);
    return 0;
  }
  solver_.teach(metric_, current_, trial_, Eigen::seqN(0, trial_.x.size()));
  last_normal_.swap(step_.normal);
  std::swap(current_, trial_);
  return -search.first_slope();
}

bool SqpSubproblem::solve(const Iterate& anchor, double primal, double stationarity) {
  current_.x = anchor.x;
  last_normal_.resize(0);
  evaluate(anchor, current_);
  const auto excesses = [&] {
    const Residuals residuals = residuals_of(current_, scaling_, work_.judge);
    return std::pair(residuals.primal() / primal, residuals.stationarity / stationarity);
  };
  const bool is_finishing = std::max(primal, stationarity) <= std::sqrt(work_.options.tolerance);
  const int most_steps = is_finishing ? kModel.most_finishing_steps : kModel.most_steps;
  for (int steps = 0, round_steps = 1; steps < most_steps; ++steps, ++round_steps) {
    const double promise = take_step(anchor);
    // Rockafellar's test: further steps would gain less than recentring does.
    const bool ends_round = !(promise > current_.at.dual_gain);
    const bool is_short = ends_round && round_steps <= kModel.short_round;
    if (is_short || !(least_primal_residual(current_) > primal)) {
      const auto [of_rows, of_slopes] = excesses();
      if (const double excess = worse(of_rows, of_slopes); !(excess > 1))
        return excess <= 1 && current_.is_finite();
      if (is_short && of_rows >= of_slopes) weight_ *= kModel.weight_growth;
    }
    if (!ends_round) continue;
    if (round_steps >= kModel.long_round) weight_ /= kModel.weight_growth;
    recentre();
    round_steps = 0;
  }
  const auto [of_rows, of_slopes] = excesses();
  return worse(of_rows, of_slopes) <= kModel.far_above && current_.is_finite();
}

void SqpSubproblem::learn(const Iterate& anchor, const Iterate& reached) {
  move_ = reached.x - anchor.x;
  bend_.multiply(move_, bent_);
  // The model's pullback is the old gradients' plus B d.
  bent_ += reached.at.pullback - current_.at.pullback;
  bent_ += reached.at.objective_gradient - current_.at.objective_gradient;
  bend_.update(move_, bent_);
}

void SqpSubproblem::persist(const Archive& archive) {
  bend_.persist(archive.in("bend"));
  metric_.persist(archive.in("metric"));
  archive("weight", weight_);
}

}  // namespace sesqm
