#include "strategy/inspection.h"

#include <fmt/format.h>

#include "kinds/shapes.h"
#include "methods/active_set/active_set.h"
#include "methods/esqm/esqm.h"
#include "methods/low_rank/low_rank.h"
#include "methods/multinomial/multinomial.h"
#include "methods/primal_dual/primal_dual.h"
#include "methods/sqp/suitability.h"
#include "support/option_table.h"
#include "transform/conic/lifting.h"

namespace sesqm {
namespace {

std::optional<Algorithm> algorithm_asked(const Options& options) {
  const std::map<std::string_view, Algorithm> others = {
      {"sqp", Algorithm::sqp},
      {"interior-point", Algorithm::interior_point},
      {"primal-dual", Algorithm::primal_dual},
      {"low-rank", Algorithm::low_rank},
      {"active-set", Algorithm::active_set}};
  if (options.inner_step == "auto") return std::nullopt;
  const auto found = others.find(inner_step_of(options));
  return found == others.end() ? Algorithm::augmented_lagrangian : found->second;
}

Index longest_sum(const Problem& problem) {
  Index rows = 0;
  for (const Block& block : problem.constraints) {
    const SetShape shape = shape_of(block.set);
    if ((shape == SetShape::cvar || shape == SetShape::one_norm_ball) && is_affine(block) &&
        !is_in_pieces(block.set))
      rows = std::max(rows, block.constant.size());
  }
  return rows;
}

/// What the method that was asked for needs and does not find, or nothing.
std::string_view unmet_need(const Facts& facts, const Options& options) {
  const auto unless = [](bool met, std::string_view need) { return met ? "" : need; };
  const bool is_single = options.starts <= 1;
  if (!facts.size.projects && facts.asked != Algorithm::low_rank)
    return "a dense statement of each large matrix inequality";
  switch (*facts.asked) {
    case Algorithm::sqp:
      return unless(facts.has_costly_rows,
                    "stored rows whose gradients fit in memory, and bounds on any of your own");
    case Algorithm::interior_point:
      return unless(facts.has_conic_form && !facts.size.has_operators,
                    "stored matrices, no concave part, and sets and a regularizer that are cones");
    case Algorithm::primal_dual:
      return unless(facts.suits_primal_dual && is_single,
                    "affine rows, no matrix inequality, a convex f and a single start");
    case Algorithm::low_rank:
      return unless(facts.suits_low_rank,
                    "a linear objective, and linear matrix inequalities with "
                    "nothing beside them but linear rows and bounds");
    case Algorithm::active_set:
      return unless(facts.suits_active_set && is_single,
                    "a fit with stored data, a separable regularizer, bounds, few linear rows and "
                    "a single start");
    default:
      return "";
  }
}

}  // namespace

Facts inspect(Workspace& workspace) {
  const Problem& problem = workspace.problem;
  const Options& options = workspace.options;
  const bool may_specialise = options.starts <= 1;
  const auto is_one_norm_ball = [](const Block& block) {
    return shape_of(block.set) == SetShape::one_norm_ball;
  };
  const LowRankFit low_rank = fit_of_low_rank(workspace);
  Facts facts{.size = workspace.evaluator.overview(),
              .tolerance = options.tolerance,
              .asked = algorithm_asked(options),
              .convex = workspace.convex,
              .warm = workspace.warm,
              .is_on_path = workspace.memory != nullptr,
              .has_linear_objective = is_linear(problem.objective) && !workspace.has_oracles,
              .has_lower_bounds = static_cast<bool>(problem.domain.lower),
              .has_one_norm_ball = std::ranges::any_of(problem.constraints, is_one_norm_ball),
              .longest_sum = longest_sum(problem),
              .has_costly_prox = workspace.nonsmooth.prox_work() > 0,
              .has_fixed_diagonal = low_rank == LowRankFit::with_fixed_diagonal,
              .has_costly_rows = may_linearise(workspace),
              .has_conic_form = conic::has_conic_form(problem),
              .suits_primal_dual = may_specialise && suits_primal_dual(workspace),
              .suits_low_rank = low_rank != LowRankFit::none,
              .suits_active_set = may_specialise && suits_active_set(workspace),
              .suits_esqm = may_specialise && suits_esqm(workspace),
              .suits_multinomial = may_specialise && suits_multinomial(workspace)};
  const std::string_view need = facts.asked ? unmet_need(facts, options) : "";
  if (need.empty()) return facts;
  const std::string refusal =
      fmt::format("option inner-step: {} needs {}", options.inner_step, need);
  // Programs that use the older names have always been let go on.
  if (inner_step_of(options) == options.inner_step) throw InputError(refusal);
  if (options.on_warning) options.on_warning(refusal + ", so it is not used");
  return facts;
}

double least_recent_residual(std::span<const Iteration> history) {
  double found = kInfinity;
  for (const Iteration& line : history.subspan(history.size() / 2))
    found = std::min(found, line.residual);
  return found;
}

double iterations_left(std::span<const Iteration> history, double tolerance) {
  const double now = least_recent_residual(history);
  const double fallen = std::log(least_recent_residual(history.first(history.size() / 2)) / now);
  const double to_fall = std::max(std::log(now / tolerance), 1.0);
  return fallen > 0 ? static_cast<double>(history.size()) / 2 * to_fall / fallen : kInfinity;
}

}  // namespace sesqm
