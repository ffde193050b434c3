#include "strategy/policy.h"

#include <algorithm>

namespace sesqm {
namespace {

constexpr std::string_view kAsked = "it was asked for";
// Work: about a tenth of a second, a second, ten, and a hundred.
constexpr double kAMoment = 3e9;
constexpr double kLongOrdering = 2e10;
constexpr double kQuickSolve = 3e11;
constexpr double kAffordableSolve = 3e12;
// The lengths of typical solves.
constexpr double kInteriorIterations = 25;
constexpr double kFirstOrderSweeps = 150;
constexpr double kStepsOnLinearCosts = 40;  ///< the fewest, since they seldom win there
constexpr double kStepsOnKinks = 2500;
constexpr Index kManyRows = 2000;
/// A dense Hessian on so many then costs a fifth of a first-order solve.
constexpr Index kFewVariables = 400;

double beyond_a_moment(double work) { return work > kAMoment ? work : 0; }

/// Near the answer, only the few rows at their kinks then have curvature.
bool has_tall_sum(const Facts& facts) {
  constexpr Index kRowsPerVariable = 30;
  return facts.convex &&
         facts.longest_sum >= std::max(kManyRows, kRowsPerVariable * facts.size.variables);
}

double analysis_left(const InteriorCost& cost) {
  return cost.knowledge == InteriorCost::Knowledge::counted ? 0 : cost.analysis;
}

std::optional<Choice> choose_first(const Facts& facts) {
  const Overview& size = facts.size;
  const double vector_work = quasi_newton_work(size.variables);
  const double general_solve = kFirstOrderSweeps * plain_step_work(size);
  if (facts.is_on_path && facts.suits_active_set)
    return Choice{Algorithm::active_set, "the support changes little along a path"};
  if (facts.suits_active_set && facts.convex && size.variables <= kFewVariables &&
      general_solve > kAMoment)
    return Choice{Algorithm::active_set, "the samples are many, and a Hessian costs few sweeps"};
  if (facts.suits_multinomial)
    return Choice{Algorithm::multinomial, "a block of the Hessian for each class is cheap"};
  if (facts.has_costly_rows) return Choice{Algorithm::sqp, "the rows cost far more than a model"};
  // Several starts of the general method are cheap on little data, and may find a lower minimum.
  if (facts.suits_esqm && !facts.convex && !facts.warm && size.sweep_work > quasi_newton_work(0))
    return Choice{Algorithm::esqm, "one bound on a loss has just one multiplier",
                  5 * kFirstOrderSweeps * size.sweep_work};
  if (facts.has_fixed_diagonal && general_solve > kQuickSolve / 10)
    return Choice{Algorithm::low_rank, "the matrix inequality is large and sparse",
                  general_solve / 2};
  if (!facts.suits_primal_dual) return std::nullopt;
  if (size.has_operators) return Choice{Algorithm::primal_dual, "a matrix is never stored"};
  if (facts.has_costly_prox)
    return Choice{Algorithm::primal_dual, "it takes only one of the costly proxes in a step"};
  // Without curvature in the objective, its last digits come far too slowly. Unless many rows
  // rest at the kinks of their prices, the general method needs few rounds, and its pairs pay.
  if (general_solve > kQuickSolve / 3 && vector_work > 10 * size.sweep_work &&
      !facts.has_linear_objective && size.priced && 2 * size.rows >= size.variables)
    return Choice{Algorithm::primal_dual, "the variables are many, and a product is cheap",
                  2 * general_solve};
  return std::nullopt;
}

// Newton's steps are costly, and worth it only to finish what is nearly done. An ordering that
// takes long may well find too much fill, so they get more before it.
bool newton_has_had_its_turn(const Facts& facts, const Progress& progress,
                             const InteriorCost& cost) {
  constexpr Index kFinishingSteps = 10;
  const bool awaits_ordering = cost.may_fill && cost.knowledge != InteriorCost::Knowledge::counted;
  if (awaits_ordering && cost.analysis > std::max(kLongOrdering, progress.spent / 2))
    return progress.newton_steps > 2 * kFinishingSteps;
  const bool is_far = progress.residual > std::sqrt(facts.tolerance);
  return progress.newton_steps > (is_far ? 0 : kFinishingSteps);
}

// Like renting skis. The first steps get a share of the price, since many problems need no more; a
// larger one if their iterate is to guess a selection; and at most a few times it.
std::string_view reason_by_trend(const Progress& progress, const InteriorCost& cost, double price) {
  constexpr double kMostShare = 4;
  constexpr double kUnderestimate = 2;  // before a sparse system is ordered
  const double least_share = cost.selects_by_iterate ? 0.25 : 0.1;
  const bool is_sure = cost.knowledge == InteriorCost::Knowledge::counted || !cost.may_fill;
  if (progress.spent >= kMostShare * price) return "the other steps have cost several times more";
  const bool is_slow = progress.promised > (is_sure ? 1 : kUnderestimate) * price;
  return progress.spent >= least_share * price && is_slow ? "the residual falls too slowly" : "";
}

std::string_view reason_to_hand_over(const Facts& facts, const Progress& progress,
                                     const InteriorCost& cost) {
  const auto when = [](bool holds, std::string_view reason) { return holds ? reason : ""; };
  const double whole = kInteriorIterations * cost.iteration;
  if (facts.asked == Algorithm::interior_point) return when(whole < kInfinity, kAsked);
  if (progress.has_ended)
    return when(whole <= std::max(kAffordableSolve, progress.spent), "the other steps have failed");
  if (progress.follows_ill_conditioning && whole <= kQuickSolve)
    return "the problem looks ill-conditioned";
  // Newton's Hessian holds only the rows at their kinks, and a barrier's holds all.
  if (has_tall_sum(facts))
    return when(progress.spent >= std::max(whole, kAMoment), "the other steps have cost as much");
  if (progress.evaluations == 0)
    return when(whole <= worth_at_once(facts, cost), "first-order steps would cost more");
  const double price = whole + analysis_left(cost);
  if (price <= std::max(kQuickSolve, progress.spent) &&
      newton_has_had_its_turn(facts, progress, cost))
    return "it needs far fewer factors than Newton's steps";
  return reason_by_trend(progress, cost, price);
}

}  // namespace

std::optional<Choice> choose(const Facts& facts, std::optional<Algorithm> last) {
  // Under a soft penalty, Newton's steps from the very start find lower minima of tensor rows.
  const Choice general{
      .method = Algorithm::augmented_lagrangian,
      .reason = last ? "the other method has given way" : "it is the general one",
      .prefers_newton = has_tall_sum(facts) || (!facts.convex && facts.size.expands)};
  if (!facts.size.projects) {
    if (last) return std::nullopt;
    return Choice{Algorithm::low_rank, "the matrix inequality is too large to hold densely"};
  }
  if (last || facts.asked == Algorithm::interior_point) return general;
  if (facts.asked == Algorithm::sqp && !facts.has_costly_rows) return general;
  return facts.asked ? Choice{*facts.asked, kAsked} : choose_first(facts).value_or(general);
}

std::optional<Choice> hand_over(const Facts& facts, const Progress& progress,
                                const InteriorCost& cost) {
  const std::string_view reason = reason_to_hand_over(facts, progress, cost);
  if (reason.empty()) return std::nullopt;
  return Choice{Algorithm::interior_point, reason};
}

double worth_at_once(const Facts& facts, const InteriorCost& cost) {
  constexpr double kCostlySets = 10;  // times their data
  const Overview& size = facts.size;
  if (!facts.convex || facts.warm || has_tall_sum(facts)) return 0;
  if (size.sweep_work > kCostlySets * (size.bytes + quasi_newton_work(0)))
    return beyond_a_moment(kFirstOrderSweeps * size.sweep_work);
  // Until an estimate has told, slack variables may be prices in disguise.
  const bool may_have_slacks = cost.knowledge == InteriorCost::Knowledge::none
                                   ? facts.has_lower_bounds && size.rows >= kManyRows
                                   : cost.selects_by_sample;
  const bool has_kinks =
      size.priced || may_have_slacks || (facts.has_one_norm_ball && size.rows >= kManyRows);
  const double steps = has_kinks                    ? kStepsOnKinks
                       : facts.has_linear_objective ? kStepsOnLinearCosts
                                                    : 0;
  return size.affine ? beyond_a_moment(steps * plain_step_work(size)) - analysis_left(cost) : 0;
}

}  // namespace sesqm
