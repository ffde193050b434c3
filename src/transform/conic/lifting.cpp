#include "transform/conic/lifting.h"

#include <algorithm>
#include <numeric>

#include "kinds/groups.h"
#include "kinds/shapes.h"
#include "transform/conic/set_lifting.h"
#include "transform/conic/soft_lifting.h"

namespace sesqm::conic {
namespace {

using Topic = Label::Topic;

/// Each |x_j| that may change sign is the sum of its positive and negative parts.
void lift_magnitudes(const Problem& problem, const Team& team, ConicForm& form) {
  const Vector weights = effective_weights(problem.regularizer, problem.variables);
  const RowRange own = even_share(problem.variables, team.rank(), team.size());
  for (int j = 0; j < problem.variables; ++j) {
    if (form.lower[j] >= 0 || form.upper[j] <= 0) {
      form.cost[j] += form.lower[j] >= 0 ? weights[j] : -weights[j];
    } else if (weights[j] > 0 && j >= own.begin && j < own.end) {
      const int positive = form.add_variable(0, kInfinity, weights[j]);
      const int negative = form.add_variable(0, kInfinity, weights[j]);
      form.begin_cone(ConeShape::zero);
      form.add_row({}, {{j, 1}, {positive, -1}, {negative, 1}});
      form.label_last_row({Topic::variable, j});
      form.label_variable(positive, {Topic::variable, j, 1});
      form.label_variable(negative, {Topic::variable, j, 2});
      form.kinks.push_back({j, positive, negative});
    }
  }
}

void bound_norm(std::span<const int> members, double radius, int variable, ConicForm& form) {
  form.begin_cone(ConeShape::second_order);
  form.add_row({.constant = radius}, {{variable}});
  const Topic topic = variable >= 0 ? Topic::group_norm : Topic::group_ball;
  form.label_variable(variable, {topic, members.front()});
  form.label_last_row({topic, members.front()});
  for (const int j : members) {
    form.add_row({}, {{j}});
    form.label_last_row({topic, j, 1});
  }
}

void lift_groups(const Problem& problem, const Team& team, ConicForm& form) {
  const bool priced = shape_of(problem.regularizer) == RegularizerShape::group_norms;
  const bool confined = shape_of(problem.domain) == DomainShape::group_balls;
  if (!priced && !confined) return;
  const Groups groups(problem.variables, problem.groups);
  const Vector weights = priced ? effective_weights(problem.regularizer, groups.count()) : Vector();
  const RowRange own = even_share(groups.count(), team.rank(), team.size());
  for (Index group = own.begin; group < own.end; ++group) {
    if (priced && weights[group] > 0) {
      const int norm = form.add_variable(0, kInfinity, weights[group]);
      bound_norm(groups.members(group), 0, norm, form);
      for (const int j : groups.members(group)) form.kinks.push_back({j, norm, norm});
    }
    if (confined) bound_norm(groups.members(group), problem.domain.radius, -1, form);
  }
}

void lift_ball(const Problem& problem, ConicForm& form) {
  std::vector<int> all(problem.variables);
  std::iota(all.begin(), all.end(), 0);
  bound_norm(all, problem.domain.radius, -1, form);
}

}  // namespace

bool has_conic_form(const Problem& problem) {
  const auto is_other = [](const Block& block) {
    const SetShape shape = shape_of(block.set);
    return shape == SetShape::other || shape == SetShape::sparse_semidefinite;
  };
  const RegularizerShape p1 = shape_of(problem.regularizer);
  const bool is_a_norm = p1 == RegularizerShape::none || p1 == RegularizerShape::magnitudes ||
                         p1 == RegularizerShape::group_norms;
  return !has_concave_part(problem) && is_a_norm &&
         shape_of(problem.domain) != DomainShape::other &&
         std::ranges::none_of(problem.constraints, is_other);
}

ConicForm lift(const LocalProblem& local, SmoothFunctions& functions, const Vector& c,
               const Presolve& presolve) {
  const Problem& problem = local.problem();
  const Team& team = local.team();
  const Selection& selection = presolve.selection();
  ConicForm form;
  for (Index j = 0; j < problem.variables; ++j) {
    form.label_variable(form.add_variable(presolve.lower()[j], presolve.upper()[j]),
                        {Topic::variable, j});
  }
  std::vector<SetLifting> sets;
  sets.reserve(functions.blocks().size());
  for (const OwnedRows& block : functions.blocks()) {
    if (selection.soft && selection.soft->takes_block(block.number)) continue;
    sets.emplace_back(block, presolve, team, form);
  }
  std::optional<SoftLifting> soft;
  if (selection.soft) soft.emplace(selection, team, form);
  form.shared = form.variables();

  if (shape_of(problem.regularizer) == RegularizerShape::magnitudes) {
    lift_magnitudes(problem, team, form);
  }
  lift_groups(problem, team, form);
  if (shape_of(problem.domain) == DomainShape::ball && team.leads()) lift_ball(problem, form);
  if (soft) soft->add_rows(functions, c);
  for (SetLifting& set : sets) set.add_rows();
  for (SetLifting& set : sets) set.add_matrices();
  return form;
}

}  // namespace sesqm::conic
